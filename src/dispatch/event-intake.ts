import type { Clock } from "../base/clock.ts";
import type { Logger } from "../base/log.ts";
import type { Config } from "../config/schema.ts";
import { isDiskTrouble, type Store } from "../db/store.ts";
import { pressTag } from "../features/keyboards/press-tags.ts";
import type { PressReader } from "../features/keyboards/presses.ts";
import { isMessage } from "../features/messages/is-message.ts";
import type { Inbox } from "../jobs/inbox.ts";
import type { SeenEvents } from "../jobs/seen-events.ts";
import { relationOf } from "../matrix/content/incoming.ts";
import type { RoomEvent } from "../matrix/homeserver.ts";
import { markOf } from "../matrix/marker.ts";
import type { Outbox } from "../matrix/queue/outbox.ts";
import type { Siblings } from "../matrix/siblings.ts";
import type { Registry } from "../registry/registry.ts";

export interface EventIntakeParts {
  config: Config;
  store: Store;
  inbox: Inbox;
  outbox: Outbox;
  seen: SeenEvents;
  presses: PressReader;
  registry: Registry;
  clock: Clock;
  log: Logger;
  userId: string;
  siblings: Siblings | undefined;
}

/** Takes in one event, in the current transaction: the echo of a write settles it, and what a handler wants is queued. */
export class EventIntake {
  constructor(private readonly parts: EventIntakeParts) {}

  admit(event: RoomEvent, catchUp: boolean): void {
    const { config, store, outbox, seen, presses, registry, inbox, clock, userId } = this.parts;
    const { id, roomId, sender, type } = event;
    const mark = markOf(event, userId);
    if (mark) {
      // The echo may come before the server's answer, or be all that is left of it after a crash.
      const write = outbox.find(mark.txnId);
      if (write?.roomId === roomId) outbox.settle(write, { eventId: id });
      presses.observe(event, true);
      return;
    }
    // No handler hears the other bots of this process, so two of them cannot set each other off.
    if (sender !== userId && this.parts.siblings?.sent(event)) return void presses.observe(event, true);
    const isHeard = isMessage(event) || registry.listeners(type).length > 0;
    if (!isHeard && type !== "m.reaction" && event.redacts === undefined) return;
    if (!seen.add(id, sender, relationOf(event.content).threadId, clock.now())) return;
    const press = presses.observe(event, false);
    if (press) outbox.addPressTag(roomId, pressTag(store, event.redacts ?? id, press));
    if (!isHeard && !press) return;
    const isStale = event.ageMs > config.limits.eventAge || undefined;
    const lane = config.oneAtATime ? "everything" : `${roomId} ${sender}`;
    inbox.add(id, lane, { kind: "event", event, press, catchUp, sentAt: clock.now() - event.ageMs, isStale });
  }

  /** As `admit`, but an event that cannot be taken in is skipped. */
  admitGuarded(event: RoomEvent, catchUp: boolean): void {
    try {
      this.parts.store.transaction(() => this.admit(event, catchUp));
    } catch (error) {
      if (isDiskTrouble(error)) throw error;
      this.parts.log.warn({ err: error, id: event.id }, "A malformed event was skipped");
    }
  }

  /** Takes in a reaction that was a button and no press. */
  noteButton(event: RoomEvent): void {
    this.parts.presses.observe(event, true);
  }
}
