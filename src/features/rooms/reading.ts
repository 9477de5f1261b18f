import { PlainError } from "../../base/errors.ts";
import type { Config } from "../../config/schema.ts";
import type { Store } from "../../db/store.ts";
import { relationOf, toEventData } from "../../matrix/content/incoming.ts";
import { MESSAGE, mediaOf, STICKER } from "../../matrix/content/outgoing.ts";
import type { Homeserver, RoomEvent } from "../../matrix/homeserver.ts";
import { markOf } from "../../matrix/marker.ts";
import { withRetries } from "../../matrix/retry.ts";
import type { Run } from "../../sandbox/run.ts";
import type { EventRef, HelperCalls } from "../../sdk/helpers/protocol.ts";
import type { EventData } from "../../sdk/protocol.ts";
import { handledEvent } from "../messages/handled.ts";
import { isEditOf, type PrivacyParts, shownToModules } from "./privacy.ts";

export interface ReadingParts extends PrivacyParts {
  config: Config;
  store: Store;
  homeserver: Homeserver;
}

type HistoryQuery = Parameters<HelperCalls["rooms.history"]>[0];

const MOST_PAGES = 20;
const PAGE_SIZE = 100;

/** What a module may read of a room: what it is handling, what that replies or reacts to, and with `read:history` the rest. */
export class Reading {
  constructor(private readonly parts: ReadingParts) {}

  async repliedTo(ref: EventRef, run: Run): Promise<EventData | undefined> {
    const source = await this.#permitted(ref, run, { orRepliedTo: false });
    const eventId = source && relationOf(source.content).replyToId;
    const target = eventId === undefined ? undefined : await this.#fetch({ roomId: ref.roomId, eventId }, run);
    return target && shownToModules(target, this.parts);
  }

  async download(ref: EventRef, run: Run): Promise<ReturnType<HelperCalls["rooms.download"]>> {
    const { homeserver, config, userId } = this.parts;
    const event = await this.#permitted(ref, run, { orRepliedTo: true });
    const shown = event && (await shownToModules(event, this.parts));
    const media = shown && mediaOf(shown.content);
    if (!event || !media) throw new PlainError("That message has no file to download.");
    // A module could otherwise fetch any mxc address, by first sending it.
    if ([event, event.latestEdit].some((version) => version && markOf(version, userId)?.module === run.caller.key))
      throw new PlainError(`${run.caller.name} cannot download a file that it sent itself.`);
    const bytes = await withRetries(() => homeserver.download(media, config.limits.upload), run.signal);
    const { mimetype } = Object(media.info) as { mimetype?: unknown };
    return {
      base64: Buffer.from(bytes).toString("base64"),
      name: String(media.filename),
      mimeType: typeof mimetype === "string" ? mimetype : "application/octet-stream",
    };
  }

  async event(ref: EventRef, run: Run): Promise<EventData | undefined> {
    const event = await this.#permitted(ref, run, { orRepliedTo: true });
    if (!event) return undefined;
    // A message may be private, and so may its edits, which are messages too.
    const isMessage = event.type === MESSAGE || event.type === STICKER;
    return isMessage ? shownToModules(event, this.parts) : toEventData(event);
  }

  /** The latest messages, or those before an event, oldest first. */
  async history({ roomId, limit, before, thread }: HistoryQuery, run: Run): Promise<EventData[]> {
    run.requirePermission("read:history", "read a room's history");
    run.requireRoom(roomId, undefined);
    const found: EventData[] = [];
    // Going backwards, a message's edits are met before it, the latest first.
    const edits: RoomEvent[] = [];
    let from = before === undefined ? undefined : await this.#positionOf(roomId, before, run);
    for (let pages = 0; pages < MOST_PAGES && found.length < limit; pages++) {
      const size = Math.min(PAGE_SIZE, 2 * limit * (pages + 1));
      const page = await withRetries(() => this.parts.homeserver.history(roomId, size, from, thread), run.signal);
      for (const event of page.events) {
        if (relationOf(event.content).replaces !== undefined) edits.push(event);
        const latestEdit = event.latestEdit ?? edits.find((edit) => isEditOf(event, edit));
        const shown = await shownToModules({ ...event, latestEdit }, this.parts);
        if (shown) found.push(shown);
      }
      from = page.next;
      if (from === undefined) break;
    }
    return found.slice(0, limit).reverse();
  }

  async #positionOf(roomId: string, eventId: string, { signal }: Run): Promise<string> {
    const position = await withRetries(() => this.parts.homeserver.positionOf(roomId, eventId), signal);
    if (position === undefined) throw new PlainError("before must be the id of an event in this room.");
    return position;
  }

  async #permitted(ref: EventRef, run: Run, { orRepliedTo }: { orRepliedTo: boolean }): Promise<RoomEvent | undefined> {
    const { context, caller } = run;
    // Any module may write to the log room but not read it, so no log room is passed as an exception.
    run.requireRoom(ref.roomId, undefined);
    const event = await this.#fetch(ref, run);
    if (caller.permissions.includes("read:history")) return event;
    if (context?.roomId === ref.roomId) {
      if (ref.eventId === context.eventId) return event;
      const handled = await this.#fetch(context, run);
      const { replyToId, annotates } = relationOf(handled?.content ?? {});
      if (orRepliedTo && ref.eventId === (handled?.type === "m.reaction" ? annotates?.eventId : replyToId))
        return event;
      if (handled && event && this.#isLaterAnswer(event, handled, context.sender)) return event;
    }
    throw new PlainError(
      `${caller.name} may read only the message that it is handling and the one that that replies or reacts to; add "read:history" to Meta.permissions.`,
    );
  }

  /**
   * Whether the event may be the user's answer to a handler that waited for one: the same user sent it later, and it is
   * not on record as a message that nothing took.
   */
  #isLaterAnswer({ id, sender, timestamp }: RoomEvent, handled: RoomEvent, user: string): boolean {
    return sender === user && timestamp >= handled.timestamp && !this.parts.seen.untaken(id, sender);
  }

  async #fetch({ roomId, eventId }: EventRef, run: Run): Promise<RoomEvent | undefined> {
    const handled = eventId === run.context?.eventId ? handledEvent(this.parts.store, run) : undefined;
    if (handled?.roomId === roomId) return handled;
    return withRetries(() => this.parts.homeserver.getEvent(roomId, eventId), run.signal);
  }
}
