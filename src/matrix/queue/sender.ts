import { type Deferred, deferred, within } from "../../base/async.ts";
import type { Clock } from "../../base/clock.ts";
import { messageOf } from "../../base/errors.ts";
import type { Logger } from "../../base/log.ts";
import type { Store } from "../../db/store.ts";
import { type Batch, type Homeserver, RequestFailure } from "../homeserver.ts";
import { markOf, withPressTags } from "../marker.ts";
import { retryDelay } from "../retry.ts";
import type { Queued } from "./backlog.ts";
import { type LimitFinding, WriteBudget } from "./budget.ts";
import { FairOrder, Priority } from "./fair-order.ts";
import type { Delivery, Outbox, Outgoing } from "./outbox.ts";
import { Pace } from "./pace.ts";

const MOST_IN_FLIGHT = 32;
const LIMIT_SETTING = "writeLimit";

/** Empties the outbox: one write at a time in each room, at the pace that the server allows. */
export class Sender {
  readonly pace: Pace = new Pace();
  readonly #budget: WriteBudget;
  readonly #turns = new FairOrder();
  readonly #inFlight = new Set<string>();
  /** Rooms whose last write failed. */
  readonly #troubled = new Map<string, { failures: number; retryAt: number }>();
  #progress: Deferred<void> | undefined;
  #cancelWake: (() => void) | undefined;
  #running = false;
  #isPaused = false;
  #isPumpDue = false;

  constructor(
    private readonly store: Store,
    private readonly outbox: Outbox,
    private readonly homeserver: Homeserver,
    private readonly clock: Clock,
    private readonly log: Logger,
    isPersonal = false,
  ) {
    const finding: LimitFinding | undefined = homeserver.isUnlimited
      ? { kind: "unlimited" }
      : store.setting(LIMIT_SETTING);
    this.#budget = new WriteBudget(finding, isPersonal, clock.now());
    this.#budget.onFinding = (found) => store.ifPossible(() => store.setSetting(LIMIT_SETTING, found));
    outbox.backlog.onAdded = () => this.#pumpSoon();
  }

  /** Whether a write is on its way. */
  get isBusy(): boolean {
    return this.#inFlight.size > 0;
  }

  /** What is known of the server's limit on writes. */
  get limit(): LimitFinding | undefined {
    return this.#budget.finding(this.clock.now());
  }

  /** See `WriteBudget.doubt`. */
  doubtLimit(): void {
    this.#budget.doubt();
    this.#pumpSoon();
  }

  /** Whether the last of `count` buttons, queued behind one message now, would have to wait for the budget. */
  wouldDelay(priority: Priority, count: number): boolean {
    return count > 0 && this.#budget.wouldWait(priority, this.clock.now(), count);
  }

  /** Counts what the account has written past this queue, as its owner does from their own client. */
  noteOtherWrites({ rooms, catchUp }: Batch): void {
    const { userId } = this.homeserver;
    if (catchUp) return;
    for (const event of rooms.flatMap(({ events }) => events)) {
      // A server has other limits for joins and invitations.
      if (event.sender === userId && event.type !== "m.room.member" && !markOf(event, userId))
        this.#budget.accepted(this.clock.now());
    }
  }

  start(): void {
    this.#running = true;
    this.#pump();
  }

  setPaused(isPaused: boolean): void {
    this.#isPaused = isPaused;
    this.#pumpSoon();
  }

  /** Goes on for a moment while the server takes writes. The rest are sent at the next start. */
  async stop(graceMs: number): Promise<void> {
    const drain = async (): Promise<void> => {
      while (this.#inFlight.size > 0) await this.progress();
    };
    await within(graceMs, drain());
    this.#running = false;
    this.#cancelWake?.();
  }

  /** Resolves after the next attempt at a write, however it ends. */
  progress(): Promise<void> {
    this.#progress ??= deferred();
    return this.#progress.promise;
  }

  // A look at the backlog goes through every room in it, so the writes of one commit share one.
  #pumpSoon(): void {
    if (this.#isPumpDue) return;
    this.#isPumpDue = true;
    queueMicrotask(() => {
      this.#isPumpDue = false;
      this.#pump();
    });
  }

  get #hasRoom(): boolean {
    return this.#inFlight.size < (this.pace.isLimited ? 1 : MOST_IN_FLIGHT);
  }

  #pump(): void {
    if (!this.#running || this.#isPaused || !this.#hasRoom) return;
    this.#cancelWake?.();
    const now = this.clock.now();
    const { byRoom } = this.outbox.backlog;
    if (byRoom.size === 0) {
      this.#turns.reset();
      this.#troubled.clear();
    }
    const ready: Queued[] = [];
    let wakeAt = Infinity;
    const mayGo = ({ roomId, priority, notBefore = 0 }: Queued): boolean => {
      const retryAt = this.#troubled.get(roomId)?.retryAt ?? 0;
      const readyAt = Math.max(this.pace.readyAt, retryAt, notBefore, this.#affordableAt(priority, now));
      if (readyAt > now) wakeAt = Math.min(wakeAt, readyAt);
      return readyAt <= now;
    };
    for (const [roomId, writes] of byRoom) {
      const next = this.#inFlight.has(roomId) ? undefined : this.#turns.first(writes, mayGo);
      if (next) ready.push(next);
    }
    for (const queued of ready.sort(this.#turns.compare)) {
      if (!this.#hasRoom) return;
      // Each write that starts leaves less of the budget for the next.
      const write = mayGo(queued) && this.outbox.find(queued.txnId);
      if (write) void this.#send(write);
    }
    this.#cancelWake = wakeAt < Infinity ? this.clock.after(wakeAt - now, () => this.#pump()) : undefined;
  }

  #affordableAt(priority: Priority, now: number): number {
    // Where answers are queueing there is no reserve to keep, and a button that waited for one would never be sent.
    if (priority === Priority.button && this.pace.isLimited && this.outbox.backlog.hasAnswers) return now;
    return this.#budget.readyAt(priority, now, this.#inFlight.size);
  }

  async #send(write: Outgoing): Promise<void> {
    this.#inFlight.add(write.roomId);
    const { pressTags } = this.outbox;
    // A reaction is erased with its button, and its tags would go with it.
    const tags = write.type === "m.reaction" ? undefined : pressTags.next(write.roomId);
    const delivery = await this.homeserver
      .send(tags ? { ...write, content: withPressTags(write.content, tags) } : write)
      .then(
        (eventId): Delivery => {
          this.pace.accepted();
          this.#budget.accepted(this.clock.now(), write.priority);
          if (tags) pressTags.noteSent(write.roomId, tags);
          return { eventId };
        },
        (error: unknown) => this.#failed(write, error),
      );
    if (delivery && this.store.isOpen) {
      this.#troubled.delete(write.roomId);
      this.#turns.served(write);
      await this.store.soon(() => this.outbox.settle(write, delivery));
    }
    this.#inFlight.delete(write.roomId);
    this.#pumpSoon();
    this.#progress?.resolve();
    this.#progress = undefined;
  }

  /** Undefined when the write is to be tried again. */
  #failed({ roomId, type, module }: Outgoing, error: unknown): Delivery | undefined {
    if (!this.#running) return undefined;
    const failure = error instanceof RequestFailure ? error : new RequestFailure("server", messageOf(error));
    const failures = (this.#troubled.get(roomId)?.failures ?? 0) + 1;
    const delay = retryDelay(failure, failures);
    if (delay === undefined) {
      this.log.warn({ roomId, module }, `An event of type ${type} could not be sent: ${failure.message}`);
      return { failure: failure.message };
    }
    if (failure.kind === "throttled") {
      this.pace.throttled(this.clock.now(), delay);
      this.#budget.throttled(this.clock.now(), delay);
    }
    if (failure.kind !== "throttled" || failure.details.retryAfterMs === undefined) {
      this.#troubled.set(roomId, { failures, retryAt: this.clock.now() + delay });
      if (failures === 3) this.log.warn({ roomId }, `Sending is failing, and will be retried: ${failure.message}`);
    }
    return undefined;
  }
}
