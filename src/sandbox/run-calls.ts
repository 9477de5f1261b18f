import { type CallOutcome, digestOf, type LogEntry } from "../jobs/call-log.ts";
import { type Recorded, Replay } from "../jobs/replay.ts";
import { digest, type Steps } from "../jobs/steps.ts";
import type { EarlierReadings, GuestMessage, HostMessage } from "../sdk/protocol.ts";
import { CallBudget } from "./call-budget.ts";
import type { CallTraits, RawArgs } from "./host-calls.ts";
import { type Caller, Run, RunTally } from "./run.ts";
import { originOf, type RunRequest } from "./run-request.ts";

export type Call = Extract<GuestMessage, { type: "call" }>;
type Result = Extract<HostMessage, { type: "result" }>;

/** What becomes of one message from the guest. One of the two is called, once. */
export interface Ticket {
  /** Has `serve` called when the message's turn has come. */
  queue(serve: () => Promise<void>): void;
  /** It needs no work. */
  drop(): void;
}

export interface RunCallsHost {
  caller: Caller;
  /** Aborts when the instance ends. */
  signal: AbortSignal;
  perform(call: Call, run: Run): Promise<CallOutcome>;
  deliver(result: Result): void;
  /** A repeated call does not send or give what it did before. */
  onStrayed(method: string): void;
}

const STRAYED = "This handler has been stopped: after an interruption it did not repeat its earlier steps.";

function whatIsAsked({ method, args }: Call, { target }: CallTraits): string {
  const given = Object(args) as RawArgs;
  return digest(JSON.stringify([method, target ? target.map((name) => given[name]) : args])).slice(0, 20);
}

function contentOf({ call, args }: Call, { target, incidental }: CallTraits): string | undefined {
  if (!target || call === undefined) return undefined;
  const json = JSON.stringify(args, incidental && ((name, value) => (incidental.includes(name) ? undefined : value)));
  return digest(json ?? "").slice(0, 12);
}

/** Serves the calls of one attempt at a handler: from its log as far as that goes, and then for real. */
export class RunCalls {
  /** The calls that get no result. Resolves, when all have been served, to the first failure. */
  lastCalls: Promise<string | undefined> | undefined;
  /** Undefined for a run of which nothing is recorded. */
  readonly earlier: EarlierReadings | undefined;
  readonly #replay: Replay | undefined;
  readonly #clock: Map<number, number[]> | undefined;
  readonly #tally = new RunTally();
  readonly #origin: string;
  /** Refuses each of the messages that the replay is holding. */
  readonly #refusals = new Map<string, { method: string; refuse(): void }>();
  #budget: CallBudget | undefined;
  #lateSteps: Steps | undefined;
  #lockRetaken = 0;
  #hasStrayed = false;

  constructor(
    private readonly request: RunRequest,
    private readonly host: RunCallsHost,
  ) {
    const { log, invocation, context } = request;
    const [entries = [], readings] = [log?.entries(), log?.readings()];
    this.earlier = readings && { outcomes: entries.length, clock: readings.clock.get(0), settings: readings.settings };
    this.#replay = log && new Replay(entries, log.begunCalls());
    this.#clock = readings?.clock;
    this.#origin = originOf(invocation.kind, context?.sender, host.caller.key);
  }

  /** Whether the replay is holding back something that the guest has asked for. */
  get isHolding(): boolean {
    return this.#replay?.isHolding === true;
  }

  /**
   * Returns false when the run has called too much. A call `isLate` when it is no part of the handler's job: it comes
   * after the outcome, or from what another run left behind.
   */
  receive(call: Call, traits: CallTraits, isLate: boolean, ticket: Ticket): boolean {
    const { log, steps } = this.request;
    const replay = this.#replay;
    const what = whatIsAsked(call, traits);
    this.#budget ??= new CallBudget();
    if (!this.#budget.take(what) || (!isLate && log?.isFull)) return false;
    if (this.#hasStrayed) this.#refuse(call, ticket);
    else if (isLate) {
      this.#lateSteps ??= steps.detached();
      const run = this.#run(this.#lateSteps, this.host, this.host.caller.key);
      ticket.queue(() => this.#serveUnlogged(call, run));
    } else if (!log || !replay) ticket.queue(() => this.#serveUnlogged(call, this.#run(steps, this.host)));
    else {
      log.noteReadings(call);
      this.#ask(replay, replay.keyFor(what), call, traits, ticket);
    }
    return true;
  }

  /** The handler's outcome waits for the replay like a change, since ending early is straying too. */
  receiveOutcome(ticket: Ticket, conclude: () => Promise<void>): void {
    const perform = (): void => {
      this.#refusals.delete("outcome");
      ticket.queue(conclude);
    };
    if (this.#hasStrayed) ticket.drop();
    else if (!this.#replay) perform();
    else {
      this.#refusals.set("outcome", { method: "its end", refuse: ticket.drop });
      this.#replay.ask({ key: "outcome", isRead: false, perform, answer: perform });
    }
  }

  /** The first thing that the replay is holding back, for the log. */
  get firstHeld(): string {
    const [first] = this.#refusals.values();
    return first?.method ?? "";
  }

  /** See `Replay.unblock`. */
  unblock(): boolean {
    return this.#replay?.unblock() ?? true;
  }

  /** Fails every call from now on, so that the guest's code unwinds and frees what it holds. */
  refuseAll(): void {
    this.#hasStrayed = true;
    for (const { key } of this.#replay?.abandon() ?? []) this.#refusals.get(key)?.refuse();
    this.#refusals.clear();
  }

  #ask(replay: Replay, key: string, call: Call, traits: CallTraits, ticket: Ticket): void {
    const args = Object(call.args) as RawArgs;
    const isRead = typeof traits.isRead === "function" ? traits.isRead(args) : traits.isRead === true;
    // A built-in module's wording changes with Keymoji, whose upgrade is to finish what is under way.
    const content = isRead || this.host.caller.builtin ? undefined : contentOf(call, traits);
    if (!replay.isLive) this.#refusals.set(key, { method: call.method, refuse: () => this.#refuse(call, ticket) });
    replay.ask({
      key,
      isRead,
      perform: (recorded) => {
        this.#refusals.delete(key);
        ticket.queue(() =>
          this.#serveLogged(call, traits, { call: key, isRead: isRead || undefined, content }, recorded),
        );
      },
      answer: (recorded, isAside) => {
        this.#refusals.delete(key);
        if (recorded.entry.content !== content) this.host.onStrayed(call.method);
        if (this.#hasStrayed) return this.#refuse(call, ticket);
        if (recorded.entry.error === undefined) traits.onReplay?.(args, this.#run(this.request.steps, this.host));
        this.#deliver(call, recorded.entry, isAside ? undefined : recorded.position);
        ticket.drop();
      },
    });
  }

  async #serveUnlogged(call: Call, run: Run): Promise<void> {
    const performing = this.host.perform(call, run);
    if (call.call === undefined) return this.#addLast(performing);
    const outcome = await performing;
    const retaking = run.steps.waiting.retakeLock();
    if (retaking) await retaking;
    this.#deliver(call, { ...outcome, shared: this.#sharedIfChanged() });
  }

  async #serveLogged(call: Call, traits: CallTraits, asked: LogEntry, recorded: Recorded | undefined): Promise<void> {
    const { log, steps } = this.request;
    if (!log) return;
    const isAside = !this.#replay?.isLive && !recorded;
    const run = this.#run(log.stepsOf(asked.call, steps), traits.idle ? this.host : log);
    // An earlier instance may have asked for it. The host has gone on with it since, so it is not done twice.
    const underWay = log.underWay.get(asked.call);
    if (underWay) traits.onReplay?.(Object(call.args) as RawArgs, run);
    const performing = underWay ?? this.host.perform(call, run);
    if (!traits.idle && !traits.isRedone) log.underWay.set(asked.call, performing);
    if (call.call === undefined) return this.#addLast(performing);
    const outcome = await performing;
    const retaking = recorded || this.host.signal.aborted ? undefined : steps.waiting.retakeLock();
    if (retaking) await retaking;
    if (this.host.signal.aborted) return;
    log.underWay.delete(asked.call);
    if (recorded) return this.#deliverRedone(call, outcome, recorded);
    const entry = { ...asked, ...outcome, shared: this.#sharedIfChanged() };
    const position = log.append(entry, { isKept: !traits.isRedone });
    this.#deliver(call, entry, isAside ? undefined : position);
  }

  #deliverRedone(call: Call, outcome: CallOutcome, { entry, position }: Recorded): void {
    if (digestOf(outcome) === entry.redo) this.#deliver(call, { ...outcome, shared: entry.shared }, position);
    else {
      this.host.onStrayed(call.method);
      this.#deliver(call, { error: STRAYED });
    }
    this.#replay?.redone();
  }

  async #addLast(performing: Promise<CallOutcome>): Promise<void> {
    const earlier = this.lastCalls;
    this.lastCalls = performing.then(async ({ error }) => (earlier && (await earlier)) ?? error);
    await this.lastCalls;
  }

  #sharedIfChanged(): unknown {
    const { steps, shared } = this.request;
    const retaken = steps.waiting.lockRetaken();
    if (retaken === this.#lockRetaken) return undefined;
    this.#lockRetaken = retaken;
    return shared?.();
  }

  /** With a `position`, the guest's clock goes on to the readings that followed that outcome. */
  #deliver({ call }: Call, { value, error, shared }: Omit<LogEntry, "call">, position?: number): void {
    if (call === undefined) return;
    const clock = position === undefined ? undefined : this.#clock?.get(position);
    this.host.deliver({ type: "result", call, value, error, shared, position, clock });
  }

  #refuse(call: Call, ticket: Ticket): void {
    this.#deliver(call, { error: STRAYED });
    ticket.drop();
  }

  #run(steps: Steps, lifetime: { readonly signal: AbortSignal }, origin = this.#origin): Run {
    return new Run(this.host.caller, this.request.context, steps, lifetime, origin, this.#tally);
  }
}
