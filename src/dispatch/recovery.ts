import { setTimeout as sleep } from "node:timers/promises";
import type { Clock } from "../base/clock.ts";
import type { Store } from "../db/store.ts";
import { keysOf } from "../features/keyboards/buttons.ts";
import type { Keyboards } from "../features/keyboards/keyboards.ts";
import { pressTag } from "../features/keyboards/press-tags.ts";
import type { Inbox } from "../jobs/inbox.ts";
import type { Job } from "../jobs/job.ts";
import type { Task } from "../jobs/tasks.ts";
import { relationOf } from "../matrix/content/incoming.ts";
import type { Batch, RoomEvent } from "../matrix/homeserver.ts";
import { markOf, pressTagsOf } from "../matrix/marker.ts";
import type { Outbox } from "../matrix/queue/outbox.ts";
import type { Sender } from "../matrix/queue/sender.ts";
import type { EventIntake } from "./event-intake.ts";
import { Stopping } from "./runner.ts";

const LANE = "recovery";
const POLL_MS = 5;
// An echo waits this long for its write to be made again, while any handler is at work.
const LONGEST_WAIT_MS = 10_000;
// A press's tag is on one of the next few writes.
const MOST_TAGS = 200;
// Only a step's id is the same when its handler runs again. Buttons and tidying get random ones, which have dashes.
const FROM_STEP = /^[^-]*$/;

export interface RecoveryParts {
  store: Store;
  inbox: Inbox;
  outbox: Outbox;
  sender: Sender;
  keyboards: Keyboards;
  eventIntake: EventIntake;
  clock: Clock;
  userId: string;
  signal: AbortSignal;
}

const isErased = ({ type, content }: RoomEvent): boolean => type === "m.reaction" && !relationOf(content).annotates;

/**
 * Rebuilds what the database has lost, after a power cut or a restore from a backup. The sign is an echo of a write
 * that the database knows nothing of. The events are then taken in one by one, as they first came: each echo waits
 * until its handler has made the write again, and settles it. Nothing is sent meanwhile, so nothing is sent twice.
 */
export class Recovery {
  #isUnderWay = false;

  constructor(private readonly parts: RecoveryParts) {
    this.review();
  }

  get isUnderWay(): boolean {
    return this.#isUnderWay;
  }

  /** Whether a batch's events must go through `defer`. */
  isNeededFor({ rooms, catchUp }: Batch): boolean {
    const { outbox, userId } = this.parts;
    const isUnknownEcho = (event: RoomEvent): boolean => {
      const mark = markOf(event, userId);
      return mark !== undefined && !outbox.knows(mark.txnId);
    };
    return this.#isUnderWay || (catchUp && rooms.some(({ events }) => events.some(isUnknownEcho)));
  }

  /** Queues a batch's events, in the current transaction. */
  defer({ rooms, catchUp }: Batch): void {
    const { store, inbox, clock, userId } = this.parts;
    const events = inOrderOfTime(rooms.map((room) => room.events));
    const tags = new Map<string, string[]>();
    const tasks = events.toReversed().map((event): Task & { kind: "recover" } => {
      const later = tags.get(event.roomId) ?? [];
      if (markOf(event, userId)) tags.set(event.roomId, [...pressTagsOf(event), ...later].slice(0, MOST_TAGS));
      const pressTags = isErased(event) ? later : undefined;
      return { kind: "recover", event, catchUp, sentAt: clock.now() - event.ageMs, pressTags };
    });
    for (const task of tasks.reverse()) inbox.add(`recover ${task.event.id}`, LANE, task);
    store.afterCommit(() => this.review());
  }

  async admit(job: Job, { event, catchUp, sentAt, pressTags = [] }: Extract<Task, { kind: "recover" }>): Promise<void> {
    const { eventIntake, clock, userId } = this.parts;
    const txnId = markOf(event, userId)?.txnId;
    if (txnId !== undefined && FROM_STEP.test(txnId)) await job.wait(this.#untilWritten(job, txnId), "queue");
    await job.steps("").write("admit", () => {
      const aged = { ...event, ageMs: clock.now() - sentAt };
      const restored = pressTags.length > 0 ? this.#restore(aged, pressTags) : undefined;
      if (restored?.wasPress === false) eventIntake.noteButton(restored.event);
      else eventIntake.admitGuarded(restored?.event ?? aged, catchUp);
    });
    this.review(job);
  }

  /** Pauses sending while any event is left, or any after `done`. */
  review(done?: Job): void {
    this.#isUnderWay = this.parts.inbox.backlog(LANE, done) > 0;
    this.parts.sender.setPaused(this.#isUnderWay);
  }

  async #untilWritten(job: Job, txnId: string): Promise<void> {
    const { store, inbox, outbox, signal } = this.parts;
    const started = performance.now();
    for (let quiet = 0; quiet < 3 && !outbox.knows(txnId) && performance.now() - started < LONGEST_WAIT_MS; ) {
      await sleep(POLL_MS);
      if (signal.aborted) throw new Stopping();
      quiet = inbox.isBlockedBut(job) && !store.isCommitDue ? quiet + 1 : 0;
    }
  }

  /** Gives an erased reaction its key back, if it was a press or its removal was. */
  #restore(event: RoomEvent, tags: string[]): { event: RoomEvent; wasPress: boolean } | undefined {
    const { store, keyboards } = this.parts;
    for (const keyboard of keyboards.table.inRoom(event.roomId)) {
      const { messageId } = keyboard;
      if (messageId === null) continue;
      for (const key of keysOf(keyboard)) {
        const isTagged = (gesture: "add" | "remove"): boolean =>
          tags.includes(pressTag(store, event.id, { messageId, key, gesture }));
        if (!isTagged("add") && !isTagged("remove")) continue;
        const content = { "m.relates_to": { rel_type: "m.annotation", event_id: messageId, key } };
        return { event: { ...event, content }, wasPress: isTagged("add") };
      }
    }
    return undefined;
  }
}

/** Joins timelines into one by their timestamps. Each keeps its own order, whatever its timestamps say. */
function inOrderOfTime(timelines: RoomEvent[][]): RoomEvent[] {
  const latest = new Map<string, number>();
  const timed = timelines.flat().map((event) => {
    const at = Math.max(latest.get(event.roomId) ?? 0, event.timestamp);
    latest.set(event.roomId, at);
    return { event, at };
  });
  return timed.sort((a, b) => a.at - b.at).map(({ event }) => event);
}
