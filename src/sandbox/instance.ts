import { setMaxListeners } from "node:events";
import { type Deferred, deferred } from "../base/async.ts";
import { PlainError } from "../base/errors.ts";
import type { Logger } from "../base/log.ts";
import { TransientMap } from "../base/transient-map.ts";
import type { CallOutcome } from "../jobs/call-log.ts";
import type { GuestMessage, HostMessage, Outcome } from "../sdk/protocol.ts";
import { CallQueue, LIGHT, type Taken } from "./call-queue.ts";
import { parseGuestMessage, weightOf } from "./guest-messages.ts";
import type { CallTraits, HostCallTable } from "./host-calls.ts";
import { OpenRun } from "./open-run.ts";
import type { Placement, SandboxPool, Script } from "./pool.ts";
import type { Caller, Run } from "./run.ts";
import type { Call, Ticket } from "./run-calls.ts";
import { type Locales, RunLocales } from "./run-locales.ts";
import type { Ending, RunRequest } from "./run-request.ts";
import type { MachineHandle } from "./thread.ts";
import { TIME_SLICE_MS, TimeSlice } from "./time-slice.ts";
import { type Fault, type MachineReport, memoryFault, RECURSION_FAULT, type Slice } from "./wire.ts";

// Calls are not served while the guest has this much unread, so that results cannot pile up outside its memory.
const MOST_UNREAD_BYTES = 8 * 2 ** 20;
// Calls that were already under way may add this much, besides what the guest could hold.
const MOST_OVERSHOOT_BYTES = 256 * 2 ** 20;
// The main thread parses a message in one go. It may weigh this much, or half of a larger memory limit.
const HEAVIEST_MESSAGE_BYTES = 128 * 2 ** 20;
const MOST_OPEN_CALLS = 100_000;
const ENDLESS_CALLS: Fault = { reason: "it called the host without end" };
const MALFORMED: Fault = { reason: "it sent the host a malformed message" };

export interface InstanceOptions {
  pool: SandboxPool;
  calls: HostCallTable;
  log: Logger;
  memoryLimit: number;
  caller: Caller;
  placement: Placement;
  script: Script;
  /** Without these, every run is in English and UTC. */
  locales?: Locales;
  onUsage(cpuMs: number, memoryBytes: number): void;
  /** It is about to be lost, with no fault, because one built-in call has held up the others on its thread. */
  onStalled?(): void;
  /** It stopped by itself: with its thread, or with a fault of its own, in the run of `culprit` if that is known. */
  onLost(fault: Fault | undefined, culprit: RunRequest | undefined): void;
}

interface Unserved {
  run: OpenRun;
  /** Undefined for a run's outcome. */
  traits: CallTraits | undefined;
  serve(): Promise<void>;
  done(): void;
  /** Set while its job is marked as waiting for it. */
  waiting?: Deferred<void>;
}

// A job that only waits, as for the storage in an outage, is not blamed if the process dies meanwhile.
function markWaiting(unserved: Unserved): void {
  if (unserved.waiting) return;
  unserved.waiting = deferred();
  void unserved.run.request.steps.wait(unserved.waiting.promise);
}

/** A module's life in the sandbox, from the host's side: it starts runs, and carries their messages at a safe pace. */
export class Instance {
  /** Whether the guest has ever asked anything of the host. */
  hasCalled = false;
  readonly #machine: MachineHandle;
  readonly #locales: RunLocales;
  readonly #runs = new TransientMap<number, OpenRun>();
  /** The runs whose replay is holding back something that they have asked for. */
  readonly #held = new Set<OpenRun>();
  readonly #abort = new AbortController();
  readonly #unserved = new CallQueue(markWaiting);
  readonly #unread: number[] = [];
  readonly #timeSlice = new TimeSlice();
  #unreadBytes = 0;
  #heldBytes = 0;
  #openCalls = 0;
  #working = 0;
  #lastRun = 0;
  #yielding = false;

  constructor(private readonly options: InstanceOptions) {
    setMaxListeners(0, this.#abort.signal);
    this.#locales = new RunLocales(options.locales);
    this.#machine = options.pool.addMachine(options.placement, options.script, {
      onReport: (report) => this.#onReport(report),
      onLost: (culprit) => {
        if (culprit && !culprit.fault) options.onStalled?.();
        this.#lose(culprit?.fault, culprit?.run);
      },
    });
  }

  /** Whether the guest is working, or has calls that are yet to be served. */
  get isBusy(): boolean {
    return !this.#abort.signal.aborted && this.#unread.length + this.#unserved.size > 0;
  }

  invoke(request: RunRequest): Promise<Ending> {
    const { signal } = this.#abort;
    if (signal.aborted) return Promise.resolve({ status: "interrupted" });
    const { invocation, context, steps, log } = request;
    const now = { locale: this.#locales.of(context), prefix: request.prefix };
    // A built-in module's handler may have changed these itself, and is to answer by the new ones.
    const { locale, prefix } = log && !this.options.caller.builtin ? log.startedWith(now) : now;
    const added = this.#locales.unsentFor(locale);
    const run: OpenRun = new OpenRun(++this.#lastRun, request, locale, {
      caller: this.options.caller,
      signal,
      perform: (call, view) => this.#perform(run, call, view),
      deliver: (result) => this.#deliver(run, result),
      onStrayed: (at) => this.#stopStrayed(run, at),
    });
    this.#runs.set(run.id, run);
    const { earlier } = run.calls;
    const where = { prefix, roomId: context?.roomId };
    this.#deliver(run, { type: "invoke", run: run.id, ...steps.seeds(), earlier, ...where, invocation, locale, added });
    return run.ending;
  }

  stop(): void {
    if (this.#abort.signal.aborted) return;
    this.#abort.abort();
    this.#machine.leave();
    for (const { waiting } of this.#unserved.clear()) waiting?.resolve();
    for (const run of this.#runs.values()) {
      // The calls of a run that is only interrupted go on, for its next attempt.
      if (run.status) run.request.log?.abort();
      run.end({ status: "interrupted" });
    }
    this.#runs.clear();
    this.#held.clear();
  }

  #isAtWork(): boolean {
    return this.isBusy || this.#working > 0;
  }

  #lose(fault: Fault | undefined, runId: number | undefined): void {
    if (this.#abort.signal.aborted) return;
    const culprit = fault && runId !== undefined ? this.#runs.get(runId) : undefined;
    if (fault) culprit?.end({ status: "fault", fault });
    this.stop();
    this.options.onLost(fault, culprit?.request);
  }

  #deliver(run: OpenRun, message: HostMessage): void {
    const { memoryLimit } = this.options;
    if (this.#unreadBytes > MOST_OVERSHOOT_BYTES + memoryLimit) this.#lose(memoryFault(memoryLimit), run.id);
    if (this.#abort.signal.aborted) return;
    const text = JSON.stringify(message);
    run.inTransit++;
    this.#unread.push(text.length);
    this.#unreadBytes += text.length;
    this.#machine.deliver(run.id, text);
  }

  #onReport({ slices, cpuMs, memoryBytes }: MachineReport): void {
    this.options.onUsage(cpuMs, memoryBytes);
    for (const slice of slices) this.#takeIn(slice);
    this.#serve();
  }

  #takeIn(slice: Slice): void {
    this.#unreadBytes -= this.#unread.shift() ?? 0;
    const cause = this.#runs.get(slice.run);
    const fault = slice.fault ?? (cause && this.#collect(slice.output, cause));
    if (fault) this.#lose(fault, slice.run);
    else if (cause) {
      cause.inTransit--;
      this.#review(cause);
    }
  }

  #collect(output: string[], cause: OpenRun): Fault | undefined {
    const { memoryLimit, calls } = this.options;
    for (const text of output) {
      const bytes = weightOf(text);
      if (bytes > Math.max(HEAVIEST_MESSAGE_BYTES, memoryLimit / 2)) return memoryFault(memoryLimit);
      // Twice, since a value that it holds once may be in several calls.
      if (this.#heldBytes + bytes > 2 * memoryLimit) return memoryFault(memoryLimit);
      const message = parseGuestMessage(text);
      if (!message) return MALFORMED;
      const traits = message.type === "call" ? calls.traitsOf(message.method) : undefined;
      if (message.type === "call" && message.call === undefined && !traits?.mayBeLast) return MALFORMED;
      if (this.#openCalls >= MOST_OPEN_CALLS || !this.#receive(message, traits, bytes, cause)) return ENDLESS_CALLS;
    }
    return undefined;
  }

  #receive(message: GuestMessage, traits: CallTraits | undefined, bytes: number, cause: OpenRun): boolean {
    // Work that was left behind by a run that has ended counts as the work of the run that woke it.
    const run = this.#runs.get(message.run) ?? cause;
    const isLate = run.id !== message.run || run.hasReturned || run.status !== undefined;
    if (message.type === "outcome" && isLate) return true;
    const ticket = this.#ticket(run, traits, bytes);
    if (message.type === "call") {
      this.hasCalled = true;
      if (!run.calls.receive(message, traits ?? {}, isLate, ticket)) return false;
    } else {
      run.hasReturned = true;
      run.calls.receiveOutcome(ticket, () => this.#conclude(run, message.outcome));
    }
    if (run.calls.isHolding) this.#held.add(run);
    return true;
  }

  #ticket(run: OpenRun, traits: CallTraits | undefined, bytes: number): Ticket {
    this.#heldBytes += bytes;
    this.#openCalls++;
    run.open++;
    const done = (): void => {
      this.#heldBytes -= bytes;
      this.#openCalls--;
      run.open--;
      this.#review(run);
    };
    return {
      drop: done,
      queue: (serve) => {
        run.inTransit++;
        this.#unserved.add({ run, traits, serve, done }, run.id, traits && (traits.bulky ?? LIGHT));
      },
    };
  }

  #serve(): void {
    // Results are written in a microtask, so only a few calls are served before their size is known.
    for (let results = 0; !this.#yielding && this.#unreadBytes < MOST_UNREAD_BYTES; ) {
      if (this.#unserved.size === 0 && !this.#unblockHeld()) return;
      if (this.#timeSlice.isOver) {
        this.#serveLater();
        return;
      }
      const next = this.#unserved.take();
      if (!next) return;
      if (next.item.traits && ++results > 16) this.#serveLater();
      void this.#answer(next);
    }
  }

  #serveLater(): void {
    if (this.#yielding) return;
    this.#yielding = true;
    setImmediate(() => {
      this.#yielding = false;
      this.#serve();
    });
  }

  async #answer({ item: { run, traits, serve, done, waiting }, release }: Taken<Unserved>): Promise<void> {
    const began = performance.now();
    const weight = traits?.idle ? 0 : 1;
    waiting?.resolve();
    run.working += weight;
    this.#working += weight;
    const serving = serve();
    run.inTransit--;
    this.#review(run);
    await serving;
    run.working -= weight;
    this.#working -= weight;
    done();
    release?.();
    // A call that has awaited something may have worked since, which the time slice has not seen.
    if (release && performance.now() - began > TIME_SLICE_MS) this.#serveLater();
    else if (release || this.#held.size + this.#unserved.size > 0) this.#serve();
  }

  /** To be called when a run's counts have changed. */
  #review(run: OpenRun): void {
    if (run.isOver) this.#runs.delete(run.id);
    if (run.status || this.#abort.signal.aborted) return;
    if (run.inTransit === 0) run.request.steps.waiting.rest();
    run.watchForStuck(() => this.#isAtWork());
  }

  /** Helps on the replays that cannot go on by themselves. Returns whether there is now something to serve. */
  #unblockHeld(): boolean {
    for (const run of this.#held) {
      while (run.calls.isHolding && run.inTransit + run.working === 0) {
        if (run.calls.unblock()) continue;
        // While other runs are at work, this one may only be waiting for one of them, in the module's own memory.
        if (!this.#isAtWork()) this.#stopStrayed(run, run.calls.firstHeld);
        break;
      }
      if (!run.calls.isHolding) this.#held.delete(run);
    }
    return this.#unserved.size > 0;
  }

  #stopStrayed(run: OpenRun, at: string): void {
    run.end({ status: "strayed", at: at.slice(0, 50) });
    run.calls.refuseAll();
  }

  async #perform(run: OpenRun, { method, args }: Call, view: Run): Promise<CallOutcome> {
    try {
      const value = await this.options.calls.perform(method, args, view);
      if (this.options.calls.traitsOf(method).admin) this.#updateLocale(run);
      return { value };
    } catch (error) {
      if (error instanceof PlainError) return { error: error.message };
      if (!view.signal.aborted) this.options.log.error({ err: error }, "A host call failed");
      return { error: "Keymoji failed to do this; its log has the cause." };
    }
  }

  /** An operation can change the language of the run that asked for it, which then answers in the new one. */
  #updateLocale(run: OpenRun): void {
    if (this.#abort.signal.aborted) return;
    const locale = this.#locales.of(run.request.context);
    if (locale.language === run.locale.language && locale.timeZone === run.locale.timeZone) return;
    run.locale = locale;
    this.#deliver(run, { type: "locale", run: run.id, locale, added: this.#locales.unsentFor(locale) });
  }

  async #conclude(run: OpenRun, given: Outcome): Promise<void> {
    const failure = run.calls.lastCalls && (await run.calls.lastCalls);
    const isSpoilt = failure !== undefined && given.status === "done";
    const outcome: Outcome = isSpoilt ? { status: "error", message: `Error: ${failure}`, stack: "" } : given;
    if (outcome.status === "error" && /^(Internal|Syntax)Error: stack overflow/.test(outcome.message)) {
      this.#lose({ ...RECURSION_FAULT, stack: outcome.stack }, run.id);
    } else if (outcome.status === "error" && outcome.message === "InternalError: out of memory") {
      this.#lose({ ...memoryFault(this.options.memoryLimit), stack: outcome.stack }, run.id);
    }
    run.end(outcome);
  }
}
