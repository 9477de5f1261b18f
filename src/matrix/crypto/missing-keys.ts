import type { Logger } from "../../base/log.ts";
import type { Store } from "../../db/store.ts";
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
const REPORTED_KEY = "encryption.reported";

interface Report {
  roomId: string;
  sender: string;
  eventId: string;
  at: number;
}

interface MissingKeyParts {
  store: Store;
  log: Logger;
  userId: string;
  prefix: string;
  /** Whether the account's identity has signed the bot's device. Never rejects. */
  isSigned(): Promise<boolean>;
  owners: string[];
  /** Whether the event is still kept for its key, rather than read, redacted or left behind with its room. */
  isWaiting(eventId: string): boolean;
  tell(news: KeyMissing): void;
}

/**
 * Reports messages that cannot be read: at once if their key is withheld, and otherwise when it is overdue. Each sender
 * in a room is reported at most once an hour, and no message twice.
 */
export class MissingKeys {
  /** By room and sender, when each waiting event's key will be overdue. */
  readonly #watched = new Map<string, { roomId: string; sender: string; dueAt: Map<string, number> }>();
  /**
   * The reports of the last hour, and older ones whose event still waits. They are stored, because every waiting event
   * is tried again at a start.
   */
  #reports: Report[];

  constructor(private readonly parts: MissingKeyParts) {
    this.#reports = parts.store.setting<Report[]>(REPORTED_KEY) ?? [];
  }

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
    const { store, owners, isWaiting } = this.parts;
    const isRecent = ({ at }: Report): boolean => at > now - HOUR_MS;
    const recent = this.#reports.filter(isRecent);
    if (this.#reports.some((report) => report.eventId === eventId)) return;
    if (recent.some((report) => report.roomId === roomId && report.sender === sender)) return;
    if (recent.length >= MOST_REPORTS_IN_AN_HOUR && !owners.includes(sender)) return;
    const kept = this.#reports.filter((report) => isRecent(report) || isWaiting(report.eventId));
    this.#reports = [...kept, { roomId, sender, eventId, at: now }];
    store.ifPossible(() => store.setSetting(REPORTED_KEY, this.#reports));
    const news: KeyMissing = { kind: "missing key", roomId, eventId, sender, withheldCode };
    if (withheldCode !== "m.unverified") this.#announce(news);
    else void this.parts.isSigned().then((isSigned) => store.isOpen && this.#announce({ ...news, isSigned }));
  }

  #announce(news: KeyMissing): void {
    const { log, userId, owners, prefix, tell } = this.parts;
    const { eventId: id, roomId, sender } = news;
    const cause = causeOf(news, sender === userId || owners.includes(sender), prefix);
    // The room is named in the text alone, because the log room leaves out lines that carry its own id as `roomId`.
    log.warn({ id, sender }, `A message from ${sender} in ${roomId} cannot be read: ${cause}`);
    tell(news);
  }
}

function keyOf(roomId: string, sender: string): string {
  return JSON.stringify([roomId, sender]);
}

function causeOf({ withheldCode, isSigned }: KeyMissing, mayVerify: boolean, prefix: string): string {
  if (withheldCode === undefined) return "its key has not come; it is handled if the key comes within limits.eventAge";
  const cause = `their client withheld its key (${withheldCode})`;
  if (withheldCode !== "m.unverified") return cause;
  const relax = "let their client send to unverified devices";
  if (!isSigned)
    return `${cause}, and the bot's device is not signed; set matrix.recoveryKey or send ${prefix}verify to have it signed, or have them ${relax}`;
  return mayVerify
    ? `${cause}; have them ${relax}, at least until they have verified the bot`
    : `${cause}; only owners can verify the bot, so have them ${relax}`;
}
