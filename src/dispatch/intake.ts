import { randomUUID } from "node:crypto";
import type { Clock } from "../base/clock.ts";
import type { Logger } from "../base/log.ts";
import type { Config } from "../config/schema.ts";
import { isDiskTrouble, type Store } from "../db/store.ts";
import type { Access } from "../features/access/access.ts";
import type { RoomSettings } from "../features/access/room-settings.ts";
import type { Keyboards } from "../features/keyboards/keyboards.ts";
import type { PressReader } from "../features/keyboards/presses.ts";
import type { Inbox } from "../jobs/inbox.ts";
import type { SeenEvents } from "../jobs/seen-events.ts";
import { relationOf } from "../matrix/content/incoming.ts";
import { MESSAGE, STICKER } from "../matrix/content/outgoing.ts";
import type { Batch, BatchSink, RoomEvent } from "../matrix/homeserver.ts";
import { markOf } from "../matrix/marker.ts";
import type { Outbox } from "../matrix/queue/outbox.ts";
import type { Rooms } from "../matrix/rooms.ts";
import { successorIn, Upgrades } from "../matrix/upgrades.ts";
import type { Registry } from "../registry/registry.ts";

export interface IntakeParts {
  config: Config;
  store: Store;
  inbox: Inbox;
  outbox: Outbox;
  rooms: Rooms;
  seen: SeenEvents;
  keyboards: Keyboards;
  presses: PressReader;
  registry: Registry;
  access: Access;
  roomSettings: RoomSettings;
  clock: Clock;
  log: Logger;
  userId: string;
  isPersonal: boolean;
  oldestMs: number;
}

type Admit = (event: RoomEvent, catchUp: boolean) => void;

/** FairOrder each batch from the homeserver into inbox tasks, in one transaction with its sync token. */
export class Intake {
  readonly #upgrades: Upgrades;

  constructor(private readonly parts: IntakeParts) {
    this.#upgrades = new Upgrades(parts.store);
  }

  readonly sink: BatchSink = async (batch, alongside) => {
    const keep = (admit: Admit): Promise<void> =>
      this.parts.store.durably(() => {
        this.#take(batch, admit);
        alongside?.();
      });
    let isToBlame = false;
    try {
      await keep((event, catchUp) => {
        isToBlame = true;
        this.#admit(event, catchUp);
        isToBlame = false;
      });
    } catch (error) {
      if (!isToBlame) throw error;
      await keep((event, catchUp) => this.#guarded(event, catchUp));
    }
  };

  #take({ rooms, left, invites, catchUp }: Batch, admit: Admit): void {
    for (const update of rooms) {
      this.parts.rooms.update(update);
      // An upgrade is known when both the tombstone and the successor's creation are, and either may come first.
      if ([...update.state, ...update.events].some(({ type }) => type === "m.room.create"))
        this.parts.roomSettings.inherit(update.roomId);
      for (const event of update.events) admit(event, catchUp);
    }
    for (const roomId of left) this.#leave(roomId);
    for (const { roomId, inviter } of invites) {
      // The successor of a private room needs an invitation, and whoever upgraded the room sends it.
      if (this.parts.access.isOwner(inviter) || this.#upgrades.isSuccessor(roomId)) this.#join(roomId, inviter);
    }
  }

  // A person chooses their own rooms.
  #join(roomId: string, guide: string): void {
    if (this.parts.isPersonal) return;
    this.parts.inbox.add(`join ${randomUUID()}`, roomId, { kind: "join", roomId, via: [serverOf(guide)] });
  }

  // One event that cannot be taken in must not keep the whole batch out for ever. A savepoint for each is dear, so
  // this is only the second try.
  #guarded(event: RoomEvent, catchUp: boolean): void {
    try {
      this.parts.store.transaction(() => this.#admit(event, catchUp));
    } catch (error) {
      if (isDiskTrouble(error)) throw error;
      this.parts.log.warn({ err: error, id: event.id }, "A malformed event was skipped");
    }
  }

  #admit(event: RoomEvent, catchUp: boolean): void {
    const { outbox, seen, presses, registry, inbox, clock, userId, oldestMs } = this.parts;
    const { id, roomId, sender, type } = event;
    const mark = markOf(event, userId);
    if (mark) {
      // The echo may come before the server's answer, or be all that is left of it after a crash.
      const write = outbox.find(mark.txnId);
      if (write?.roomId === roomId) outbox.settle(write, { eventId: id });
      presses.observe(event, true);
      return;
    }
    const successor = successorIn(event);
    if (successor !== undefined) {
      this.#upgrades.add(roomId, successor);
      this.parts.roomSettings.inherit(successor);
      this.#join(successor, sender);
    }
    const isMessage = (type === MESSAGE || type === STICKER) && event.stateKey === undefined;
    const isHeard = isMessage || registry.listeners(type).length > 0;
    if (!isHeard && type !== "m.reaction" && event.redacts === undefined) return;
    if (!seen.add(id, sender, relationOf(event.content).threadId, clock.now())) return;
    const press = presses.observe(event, false);
    if ((isHeard || press) && event.ageMs <= oldestMs)
      inbox.add(id, this.parts.config.oneAtATime ? "everything" : `${roomId} ${sender}`, {
        kind: "event",
        event,
        press,
        catchUp,
        sentAt: clock.now() - event.ageMs,
      });
  }

  #leave(roomId: string): void {
    const { rooms, keyboards, inbox } = this.parts;
    rooms.leave(roomId);
    this.#upgrades.forget(roomId);
    for (const keyboard of keyboards.table.inRoom(roomId)) keyboards.abandon(keyboard);
    inbox.add(`leave ${randomUUID()}`, roomId, { kind: "leave", roomId });
  }
}

function serverOf(userId: string): string {
  return userId.slice(userId.indexOf(":") + 1);
}
