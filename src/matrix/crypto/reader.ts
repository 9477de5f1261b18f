import type { Logger } from "../../base/log.ts";
import type { Store } from "../../db/store.ts";
import type { KeyMissing } from "../encryption-news.ts";
import type { Batch, RoomEvent, RoomUpdate } from "../homeserver.ts";
import { markOf } from "../marker.ts";
import { Bridges } from "./bridges.ts";
import { type Decryption, Decryptor } from "./decryptor.ts";
import type { DeviceLookups } from "./device-lookups.ts";
import type { CryptoMachine } from "./machine.ts";
import { MissingKeys } from "./missing-keys.ts";
import { Replays } from "./replays.ts";
import { isCiphertext } from "./screen.ts";
import { type LookUp, SenderLookups } from "./sender-lookups.ts";
import { sessionOf, WaitingEvents } from "./waiting.ts";

// How long to wait before looking up a sender's devices again, after their server has failed.
const LOOKUP_RETRY_MS = 60_000;

interface ReaderParts {
  machine: CryptoMachine;
  lookups: DeviceLookups;
  store: Store;
  log: Logger;
  userId: string;
  owners: string[];
  bridges: string[];
  oldestMs: number;
  prefix: string;
  isSigned(): Promise<boolean>;
  tell(news: KeyMissing): void;
  /** Makes the homeserver answer the sync that is under way, so that waiting events get their next try now. */
  wakeSync(): void;
}

/** A decrypted batch. Nothing about it is saved until `alongside` runs, in the transaction that stores the batch. */
export interface Reading {
  batch: Batch;
  /** The events of the batch that came encrypted. */
  decrypted: RoomEvent[];
  /** Whether a room key was missing, in which case the Olm machine may have a key request to send. */
  missesKeys: boolean;
  alongside(): void;
}

/** Decrypts batches. An event that cannot be read yet is kept, and joins the batch that brings its key. */
export class Reader {
  readonly #parts: ReaderParts;
  readonly #waiting: WaitingEvents;
  readonly #missing: MissingKeys;
  readonly #decryptor: Decryptor;
  readonly #senders: SenderLookups;
  /** The sessions of events whose look-ups have ended since the last batch was begun. */
  readonly #answered = new Set<string>();
  /** When each session's waiting events are worth another try. */
  readonly #retries: Map<string, number>;

  constructor(parts: ReaderParts) {
    this.#parts = parts;
    this.#decryptor = new Decryptor(parts.machine, new Bridges(parts.bridges, [parts.userId, ...parts.owners]));
    this.#senders = new SenderLookups(parts.lookups, parts.userId, (event) => {
      if (this.#answered.size === 0) parts.wakeSync();
      this.#answered.add(sessionOf(event));
    });
    this.#waiting = new WaitingEvents(parts.store, parts.oldestMs);
    this.#missing = new MissingKeys({ ...parts, isWaiting: (eventId) => this.#waiting.has(eventId) });
    // Retry all waiting events at a start, since their key may have been saved just before a crash.
    this.#retries = new Map(this.#waiting.sessions().map((id) => [id, 0]));
  }

  /** The session's key has come, or word that it is withheld. */
  retry(sessionId: string): void {
    this.#retries.set(sessionId, 0);
  }

  /** Call it after each sync. */
  reportOverdueKeys(): void {
    this.#missing.reportOverdue(Date.now());
  }

  async read(batch: Batch): Promise<Reading> {
    const { store } = this.#parts;
    const now = Date.now();
    for (const sessionId of this.#answered) this.#retries.set(sessionId, 0);
    this.#answered.clear();
    const redactions = batch.rooms.flatMap(({ events }) => events.filter(({ redacts }) => redacts !== undefined));
    const isGone = ({ id, roomId }: RoomEvent): boolean =>
      batch.left.includes(roomId) || redactions.some((event) => event.redacts === id && event.roomId === roomId);
    const due = [...this.#retries].filter(([, at]) => at <= now).map(([id]) => id);
    const late = due.length > 0 ? this.#waiting.of(due, now).filter((event) => !isGone(event)) : [];
    const updates = late.length > 0 ? withLate(batch.rooms, late) : batch.rooms;
    // After a start, the bot's own events may tell of work that a restored database has forgotten, so those are read.
    const isSealed = (event: RoomEvent): boolean => isCiphertext(event) && (batch.catchUp || !this.#isEcho(event));
    const sealed = updates.flatMap(({ events }) => events.filter(isSealed));
    const replays = new Replays(store, "new");
    const outcomes = new Map<RoomEvent, Decryption>();
    if (sealed.length > 0) {
      const lookUp = this.#senders.forBatch();
      for (const event of sealed) outcomes.set(event, await this.#open(event, lookUp, replays));
    }
    const ofKind = (...kinds: string[]): RoomEvent[] =>
      sealed.filter((event) => kinds.includes(outcomes.get(event)?.kind ?? ""));
    const inTheClear = (event: RoomEvent): RoomEvent[] => {
      const outcome = outcomes.get(event);
      return outcome === undefined ? [event] : outcome.kind === "decrypted" ? [outcome.event] : [];
    };
    return {
      batch:
        sealed.length === 0
          ? batch
          : { ...batch, rooms: updates.map((update) => ({ ...update, events: update.events.flatMap(inTheClear) })) },
      decrypted: sealed.flatMap(inTheClear),
      missesKeys: ofKind("no key").length > 0,
      alongside: () => {
        replays.save();
        for (const event of ofKind("no key", "no devices")) this.#waiting.add(event, now);
        for (const { roomId, id } of ofKind("decrypted", "rejected")) this.#waiting.remove(roomId, id);
        for (const { roomId, redacts = "" } of redactions) this.#waiting.remove(roomId, redacts);
        for (const roomId of batch.left) this.#waiting.leave(roomId);
        if (sealed.length > 0 || batch.catchUp) this.#waiting.prune(now);
        store.afterCommit(() => {
          for (const id of due) this.#retries.delete(id);
          for (const event of ofKind("no devices")) this.#retries.set(sessionOf(event), now + LOOKUP_RETRY_MS);
          for (const [event, outcome] of outcomes)
            if (outcome.kind === "no key" && this.#waiting.has(event.id))
              this.#missing.note(event, outcome.withheldCode, now);
        });
      },
    };
  }

  /** One event in the clear, if it can be read now. */
  async readOne(event: RoomEvent): Promise<RoomEvent | undefined> {
    const outcome = await this.#open(event, this.#senders.fully, new Replays(this.#parts.store, "history"));
    return outcome.kind === "decrypted" && !isCiphertext(outcome.event) ? outcome.event : undefined;
  }

  /** The echo of the bot's own event need not be decrypted: it only confirms the write, as its transaction id does. */
  #isEcho(event: RoomEvent): boolean {
    return markOf({ ...event, content: {} }, this.#parts.userId) !== undefined;
  }

  async #open(event: RoomEvent, lookUp: LookUp, replays: Replays): Promise<Decryption> {
    const { log, userId } = this.#parts;
    // Redaction leaves nothing to read.
    const isEmpty = event.content.ciphertext === undefined;
    let outcome: Decryption = isEmpty
      ? { kind: "rejected", reason: "it is empty" }
      : await this.#decryptor.decrypt(event, lookUp);
    if (outcome.kind !== "decrypted" && this.#isEcho(event)) return { kind: "decrypted", event };
    if (outcome.kind === "decrypted" && !markOf(outcome.event, userId) && !replays.admit(event)) {
      outcome = { kind: "rejected", reason: "it repeats an earlier event" };
    }
    const { id, roomId, sender } = event;
    if (outcome.kind === "rejected") {
      if (!isEmpty) log.warn({ id, roomId, sender }, `An encrypted event is ignored: ${outcome.reason}`);
    } else if (outcome.kind !== "decrypted") log.debug({ id, roomId, sender }, "An encrypted event has to wait");
    return outcome;
  }
}

// Adds the events that could only now be decrypted. They go first, being older than the room's new events.
function withLate(updates: RoomUpdate[], late: RoomEvent[]): RoomUpdate[] {
  const byRoom = new Map(updates.map((update) => [update.roomId, update]));
  for (const roomId of new Set(late.map((event) => event.roomId))) {
    const { state = [], events = [] } = byRoom.get(roomId) ?? {};
    byRoom.set(roomId, { roomId, state, events: [...late.filter((event) => event.roomId === roomId), ...events] });
  }
  return [...byRoom.values()];
}
