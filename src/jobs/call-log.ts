import { setMaxListeners } from "node:events";
import type { Journal } from "./journal.ts";
import { digest, MOST_NOTED_BYTES, Steps } from "./steps.ts";

/** How a call ended, as the module sees it. */
export interface CallOutcome {
  value?: unknown;
  error?: string | undefined;
}

/** One outcome that a handler was given. */
export interface LogEntry extends CallOutcome {
  /** The call's key: what was asked, and how often the handler had asked the same. */
  call: string;
  /** The call changed nothing. */
  isRead?: true | undefined;
  /** The outcome is not kept, so a replay makes the call again. This is the digest of what that must give. */
  redo?: string | undefined;
  /** The keyboard's data, where the job had given up its lock and others may have changed it. */
  shared?: unknown;
}

// Even the smallest outcomes must end somewhere. This is some hundreds of thousands of calls.
const MOST_LOGGED_BYTES = 2 * MOST_NOTED_BYTES;
const SMALL_BYTES = 1024;

export const digestOf = ({ value, error }: CallOutcome): string => digest(JSON.stringify({ value, error }));

/**
 * All that one run of a handler has been told, in the order in which it was told: each call's outcome, and the clock.
 * It outlives the module's instance, and with it the calls that are under way. Its rows in the job's journal are:
 *
 *     <scope>~<source>@<n>             the nth outcome, a `LogEntry`
 *     <scope>~<source>@clock <n>       readings of the clock: after how many outcomes, the time, and how often
 *     <scope>~<source>><call>/<step>   a step of one call, saved in the transaction that made its change
 */
export class CallLog {
  /** Whether another source of the module has already changed something for this handler. */
  readonly isOutdated: boolean;
  /** The calls whose outcome the handler has yet to be given. A later attempt takes them over. */
  readonly underWay: Map<string, Promise<CallOutcome>> = new Map();
  readonly #prefix: string;
  #abort: AbortController | undefined;
  #entries = 0;
  #clockRows = 0;

  private constructor(
    steps: Steps,
    private readonly journal: Journal,
    readonly source: string,
  ) {
    this.#prefix = `${steps.scope}~${source}`;
    const names = journal.namesUnder(`${steps.scope}~`);
    this.isOutdated = names.some((name) => !name.startsWith(this.#prefix) && name.includes(">", steps.scope.length));
    while (journal.has(`${this.#prefix}@${this.#entries + 1}`)) this.#entries++;
    while (journal.has(`${this.#prefix}@clock ${this.#clockRows + 1}`)) this.#clockRows++;
  }

  /** The log of a handler, as `source` of its module wrote it. Undefined where its steps keep none. */
  static of(steps: Steps, source: string): CallLog | undefined {
    const { journal, countsSteps } = steps.owner;
    return journal && !countsSteps ? new CallLog(steps, journal, source) : undefined;
  }

  /** Aborts when no attempt will want the calls that are under way. */
  get signal(): AbortSignal {
    if (!this.#abort) {
      this.#abort = new AbortController();
      setMaxListeners(0, this.#abort.signal);
    }
    return this.#abort.signal;
  }

  get isFull(): boolean {
    return this.journal.notedBytes(this.#prefix) > MOST_LOGGED_BYTES;
  }

  abort(): void {
    this.#abort?.abort();
  }

  /** The steps of one call. `run` is the current attempt's. */
  stepsOf(call: string, run: Steps): Steps {
    return new Steps(run.owner, `${this.#prefix}>${call}`, false);
  }

  entries(): LogEntry[] {
    return Array.from({ length: this.#entries }, (_, at) => this.#row<LogEntry>(String(at + 1)));
  }

  /** The calls that have taken a step, whether or not their outcome was logged. */
  begunCalls(): string[] {
    const start = this.#prefix.length + 1;
    return this.journal.namesUnder(`${this.#prefix}>`).map((name) => name.slice(start, name.indexOf("/", start)));
  }

  /** By the number of outcomes that came before them: pairs of a time and how often it was read. */
  clockReadings(): Map<number, number[]> {
    const byPosition = new Map<number, number[]>();
    for (let row = 1; row <= this.#clockRows; row++) {
      const { readings } = this.#row<{ readings: number[] }>(`clock ${row}`);
      for (let at = 0; at + 2 < readings.length; at += 3) {
        const [position = 0, time = 0, count = 0] = readings.slice(at, at + 3);
        const pairs = byPosition.get(position) ?? [];
        pairs.push(time, count);
        byPosition.set(position, pairs);
      }
    }
    return byPosition;
  }

  noteClock(readings: number[]): void {
    this.journal.note(`${this.#prefix}@clock ${++this.#clockRows}`, JSON.stringify({ readings }));
  }

  /** Notes an outcome that the handler is about to be given, and returns its position. */
  append(entry: LogEntry, { isKept = true } = {}): number {
    const whole = JSON.stringify(entry);
    const fits =
      whole.length <= SMALL_BYTES || this.journal.notedBytes(this.#prefix) + whole.length <= MOST_NOTED_BYTES;
    const { call, isRead, shared } = entry;
    const json = isKept && fits ? whole : JSON.stringify({ call, isRead, shared, redo: digestOf(entry) });
    this.journal.note(`${this.#prefix}@${++this.#entries}`, json);
    return this.#entries;
  }

  #row<T>(name: string): T {
    return JSON.parse(this.journal.recall(`${this.#prefix}@${name}`) ?? "{}") as T;
  }
}
