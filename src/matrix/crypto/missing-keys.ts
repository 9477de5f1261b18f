import type { Logger } from "../../base/log.ts";
import type { KeyMissing } from "../encryption-news.ts";
import type { RoomEvent } from "../homeserver.ts";

// Keys often trail their messages by some seconds, above all between servers.
const GRACE_MS = 60_000;
const HOUR_MS = 60 * 60_000;
const MOST_WATCHED_OF_A_SENDER = 20;
const MOST_WATCHED_SENDERS = 500;
const MOST_REPORTS_IN_AN_HOUR = 20;
// The code is chosen by the sender's client, and goes into the log and the log room.
const PLAIN_CODE = /^[\w.-]{1,64}$/;

interface MissingKeyParts {
  log: Logger;
  owners: string[];
  /** Whether the event is still kept for its key, rather than read, redacted or left behind with its room. */
  isWaiting(eventId: string): boolean;
  tell(news: KeyMissing): void;
}

/**
 * Reports messages that cannot be read: at once if their key is withheld, and otherwise when it is overdue. Each sender
 * in a room is reported at most once an hour.
 */
export class MissingKeys {
  /** By room and sender, when each waiting event's key will be overdue. */
  readonly #watched = new Map<string, { roomId: string; sender: string; dueAt: Map<string, number> }>();
  /** By room and sender, the time of each report of the last hour. */
  readonly #reported = new Map<string, number>();

  constructor(private readonly parts: MissingKeyParts) {}

  note({ id, roomId, sender }: RoomEvent, withheldCode: string | undefined, now: number): void {
    if (withheldCode !== undefined) {
      this.#report(roomId, sender, id, PLAIN_CODE.test(withheldCode) ? withheldCode : "unknown", now);
      return;
    }
    const key = keyOf(roomId, sender);
    const entry = this.#watched.get(key) ?? { roomId, sender, dueAt: new Map() };
    if (entry.dueAt.size < MOST_WATCHED_OF_A_SENDER && !entry.dueAt.has(id)) entry.dueAt.set(id, now + GRACE_MS);
    if (this.#watched.size < MOST_WATCHED_SENDERS || this.parts.owners.includes(sender)) this.#watched.set(key, entry);
  }

  /** Call it once a sync has been stored, so that a key that was merely held up by an outage has been tried. */
  reportOverdue(now: number): void {
    for (const [key, { roomId, sender, dueAt }] of this.#watched) {
      for (const [eventId, at] of dueAt) {
        if (at > now) continue;
        dueAt.delete(eventId);
        if (this.parts.isWaiting(eventId)) this.#report(roomId, sender, eventId, undefined, now);
      }
      if (dueAt.size === 0) this.#watched.delete(key);
    }
  }

  #report(roomId: string, sender: string, eventId: string, withheldCode: string | undefined, now: number): void {
    const { log, owners, tell } = this.parts;
    for (const [key, at] of this.#reported) if (at <= now - HOUR_MS) this.#reported.delete(key);
    const key = keyOf(roomId, sender);
    if (this.#reported.has(key) || (this.#reported.size >= MOST_REPORTS_IN_AN_HOUR && !owners.includes(sender))) return;
    this.#reported.set(key, now);
    // The room is named in the text alone, because the log room leaves out lines that carry its own id as `roomId`.
    log.warn({ id: eventId, sender }, `A message from ${sender} in ${roomId} cannot be read: ${causeOf(withheldCode)}`);
    tell({ kind: "missing key", roomId, eventId, sender, withheldCode });
  }
}

function keyOf(roomId: string, sender: string): string {
  return JSON.stringify([roomId, sender]);
}

function causeOf(withheldCode: string | undefined): string {
  if (withheldCode === undefined) return "its key has not come; it is handled if the key comes within limits.eventAge";
  const advice = withheldCode === "m.unverified" ? "; have the bot's device signed, or have them verify the bot" : "";
  return `their client withheld its key (${withheldCode})${advice}`;
}
