import { setMaxListeners } from "node:events";
import { type Deferred, deferred } from "../base/async.ts";
import { PlainError } from "../base/errors.ts";
import type { Logger } from "../base/log.ts";
import type { EventContext } from "../jobs/event-context.ts";
import type { Steps } from "../jobs/steps.ts";
import { DEFAULT_LOCALE, type LocaleUpdate, type RunLocale, type Strings } from "../sdk/i18n/locale.ts";
import type { GuestMessage, HostMessage, Invocation, Outcome } from "../sdk/protocol.ts";
import { CallQueue, LIGHT, type Taken } from "./call-queue.ts";
import { parseGuestMessage, weightOf } from "./guest-messages.ts";
import type { HostCallTable } from "./host-calls.ts";
import type { Placement, SandboxPool } from "./pool.ts";
import { type Caller, Run } from "./run.ts";
import type { MachineHandle } from "./thread.ts";
import { TIME_SLICE_MS, TimeSlice } from "./time-slice.ts";
import { type Fault, type MachineReport, memoryFault, RECURSION_FAULT, type Slice } from "./wire.ts";

// Calls are not served while the guest has this much unread, so that results cannot pile up outside its memory.
const MOST_UNREAD_BYTES = 8 * 2 ** 20;
// Calls that were already under way may add this much, besides what the guest could hold.
const MOST_OVERSHOOT_BYTES = 256 * 2 ** 20;
const MOST_OPEN_CALLS = 20_000;
const ENDLESS_CALLS: Fault = { reason: "it called the host without end" };

/** How a run ends: as the guest says, in a fault of its own, cut short by something else's, or given up on. */
export type Ending = Outcome | { status: "fault"; fault: Fault } | { status: "interrupted" } | { status: "overdue" };

/** Where runs get their language from, and the module its translations. */
export interface Locales {
  of(context: EventContext | undefined): RunLocale;
  strings(tag: string): Strings;
}

export interface InstanceOptions {
  pool: SandboxPool;
  calls: HostCallTable;
  log: Logger;
  memoryLimit: number;
  caller: Caller;
  placement: Placement;
  code: string;
  /** Without these, every run is in English and UTC. */
  locales?: Locales;
  onUsage(cpuMs: number, memoryBytes: number): void;
  /** It stopped by itself: with a fault of its own, or with its thread. */
  onLost(fault: Fault | undefined): void;
}

export interface RunRequest {
  invocation: Invocation;
  context?: EventContext | undefined;
  steps: Steps;
  prefix: string;
  /** After this long nobody waits for the run, though its timers go on. */
  timeoutMs: number;
}

interface OpenRun {
  id: number;
  run: Run;
  locale: RunLocale;
  ending: Deferred<Ending> | undefined;
  /** Messages on their way to the guest or from it, and calls being served. */
  pending: number;
  /** The calls that get no result. Resolves, when all have been served, to the first failure. */
  lastCalls: Promise<string | undefined> | undefined;
  timeout: NodeJS.Timeout;
}

interface Unserved {
  open: OpenRun;
  message: GuestMessage;
  bytes: number;
  /** Set while its job is marked as waiting for it. */
  waiting?: Deferred<void>;
}

type Call = Extract<GuestMessage, { type: "call" }>;

// A job that only waits, as for the storage in an outage, is not blamed if the process dies meanwhile.
function markWaiting(unserved: Unserved): void {
  if (unserved.waiting) return;
  unserved.waiting = deferred();
  void unserved.open.run.steps.wait(unserved.waiting.promise);
}

/** A module's life in the sandbox, from the host's side: it starts runs, and serves their calls. */
export class Instance {
  /** Whether the guest has ever asked anything of the host. */
  hasCalled = false;
  readonly #machine: MachineHandle;
  readonly #runs = new Map<number, OpenRun>();
  readonly #abort = new AbortController();
  readonly #unserved = new CallQueue(markWaiting);
  readonly #unread: number[] = [];
  readonly #timeSlice = new TimeSlice();
  readonly #sentCatalogs = new Set<string>();
  #unreadBytes = 0;
  #heldBytes = 0;
  #openCalls = 0;
  #lastRun = 0;
  #yielding = false;

  constructor(private readonly options: InstanceOptions) {
    setMaxListeners(0, this.#abort.signal);
    this.#machine = options.pool.addMachine(options.placement, options.code, {
      onReport: (waiting) => this.#onReport(waiting),
      onLost: (culprit) => this.#lose(culprit?.fault, culprit?.run),
    });
  }

  /** Whether the guest is working, or has calls that are yet to be served. */
  get isBusy(): boolean {
    return !this.#abort.signal.aborted && this.#unread.length + this.#unserved.size > 0;
  }

  invoke({ invocation, context, steps, prefix, timeoutMs }: RunRequest): Promise<Ending> {
    if (this.#abort.signal.aborted) return Promise.resolve({ status: "interrupted" });
    const ending = deferred<Ending>();
    const run = new Run(this.options.caller, context, steps, this.#abort.signal);
    const { locale, added } = this.#localeOf(run);
    const timeout = setTimeout(() => {
      open.pending++;
      this.#end(open, { status: "overdue" });
      this.#release(open);
    }, timeoutMs);
    const open: OpenRun = { id: ++this.#lastRun, run, locale, ending, pending: 0, lastCalls: undefined, timeout };
    this.#runs.set(open.id, open);
    this.#deliver(open, { type: "invoke", run: open.id, seed: steps.seed(), prefix, invocation, locale, added });
    return ending.promise;
  }

  stop(): void {
    if (this.#abort.signal.aborted) return;
    this.#abort.abort();
    this.#machine.leave();
    for (const { waiting } of this.#unserved.clear()) waiting?.resolve();
    for (const open of this.#runs.values()) this.#end(open, { status: "interrupted" });
    this.#runs.clear();
  }

  #localeOf({ context }: Run): LocaleUpdate {
    const { locales } = this.options;
    if (!locales) return { locale: DEFAULT_LOCALE, added: {} };
    const locale = locales.of(context);
    const unsent = locale.catalogs.filter((tag) => !this.#sentCatalogs.has(tag));
    for (const tag of unsent) this.#sentCatalogs.add(tag);
    return { locale, added: Object.fromEntries(unsent.map((tag) => [tag, locales.strings(tag)])) };
  }

  /** An operation can change the language of the run that asked for it, which then answers in the new one. */
  #updateLocale(open: OpenRun): void {
    if (this.#abort.signal.aborted) return;
    const update = this.#localeOf(open.run);
    if (update.locale.language === open.locale.language && update.locale.timeZone === open.locale.timeZone) return;
    open.locale = update.locale;
    this.#deliver(open, { type: "locale", run: open.id, ...update });
  }

  #lose(fault: Fault | undefined, runId: number | undefined): void {
    if (this.#abort.signal.aborted) return;
    if (fault && runId !== undefined) this.#runs.get(runId)?.ending?.resolve({ status: "fault", fault });
    this.stop();
    this.options.onLost(fault);
  }

  #deliver(open: OpenRun, message: HostMessage): void {
    const text = JSON.stringify(message);
    open.pending++;
    this.#unread.push(text.length);
    this.#unreadBytes += text.length;
    this.#machine.deliver(open.id, text);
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
    else if (cause) this.#release(cause);
  }

  #collect(output: string[], cause: OpenRun): Fault | undefined {
    for (const text of output) {
      const bytes = weightOf(text);
      this.#heldBytes += bytes;
      // Twice, since a value that it holds once may be in several calls.
      if (this.#heldBytes > 2 * this.options.memoryLimit) return memoryFault(this.options.memoryLimit);
      const message = parseGuestMessage(text);
      const traits = message?.type === "call" ? this.options.calls.traitsOf(message.method) : undefined;
      if (!message || (message.type === "call" && message.call === undefined && !traits?.mayBeLast))
        return { reason: "it sent the host a malformed message" };
      // Work that was left behind by a run that has ended counts as the work of the run that woke it.
      const open = this.#runs.get(message.run) ?? cause;
      if (message.type === "outcome" && open.id !== message.run) {
        this.#heldBytes -= bytes;
        continue;
      }
      if (!open.run.calls.take() || ++this.#openCalls > MOST_OPEN_CALLS) return ENDLESS_CALLS;
      this.hasCalled ||= message.type === "call";
      open.pending++;
      this.#unserved.add({ open, message, bytes }, open.id, traits && (traits.bulky ?? LIGHT));
    }
    return undefined;
  }

  #serve(): void {
    // Results are written in a microtask, so only a few calls are served before their size is known.
    for (let results = 0; this.#unserved.size > 0 && !this.#yielding && this.#unreadBytes < MOST_UNREAD_BYTES; ) {
      if (this.#timeSlice.isOver) {
        this.#serveLater();
        return;
      }
      const next = this.#unserved.take();
      if (!next) return;
      if (next.item.message.type === "call" && ++results > 16) this.#serveLater();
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

  async #answer({ item: { open, message, bytes, waiting }, release }: Taken<Unserved>): Promise<void> {
    const began = performance.now();
    waiting?.resolve();
    if (message.type === "outcome") {
      const failure = open.lastCalls && (await open.lastCalls);
      const isSpoilt = failure !== undefined && message.outcome.status === "done";
      this.#conclude(open, isSpoilt ? { status: "error", message: `Error: ${failure}`, stack: "" } : message.outcome);
    } else if (message.call === undefined) {
      const earlier = open.lastCalls;
      open.lastCalls = this.#perform(open, message).then(async ({ error }) => (earlier && (await earlier)) ?? error);
      await open.lastCalls;
    } else {
      const { value, error } = await this.#perform(open, message);
      const { memoryLimit } = this.options;
      if (this.#unreadBytes > MOST_OVERSHOOT_BYTES + memoryLimit) this.#lose(memoryFault(memoryLimit), open.id);
      if (!this.#abort.signal.aborted) this.#deliver(open, { type: "result", call: message.call, value, error });
    }
    this.#heldBytes -= bytes;
    this.#openCalls--;
    this.#release(open);
    if (!release) return;
    release();
    // A call that has rested on its way may have worked since, which the time slice has not seen.
    if (performance.now() - began > TIME_SLICE_MS) this.#serveLater();
    else this.#serve();
  }

  async #perform(open: OpenRun, { method, args }: Call): Promise<{ value?: unknown; error?: string }> {
    try {
      const value = await this.options.calls.perform(method, args, open.run);
      if (this.options.calls.traitsOf(method).admin) this.#updateLocale(open);
      return { value };
    } catch (error) {
      if (error instanceof PlainError) return { error: error.message };
      if (!this.#abort.signal.aborted) this.options.log.error({ err: error }, "A host call failed");
      return { error: "Keymoji failed to do this; its log has the cause." };
    }
  }

  #conclude(open: OpenRun, outcome: Outcome): void {
    if (outcome.status === "error" && /^(Internal|Syntax)Error: stack overflow/.test(outcome.message)) {
      this.#lose({ ...RECURSION_FAULT, stack: outcome.stack }, open.id);
    } else if (outcome.status === "error" && outcome.message === "InternalError: out of memory") {
      this.#lose({ ...memoryFault(this.options.memoryLimit), stack: outcome.stack }, open.id);
    }
    this.#end(open, outcome);
  }

  #end(open: OpenRun, ending: Ending): void {
    clearTimeout(open.timeout);
    open.ending?.resolve(ending);
    open.ending = undefined;
  }

  #release(open: OpenRun): void {
    if (--open.pending === 0 && !open.ending) this.#runs.delete(open.id);
  }
}
