import { setMaxListeners } from "node:events";
import type { Readings, SettingReading } from "../sdk/protocol.ts";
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
  /** For a change whose key names only its target: the digest of what was sent or stored there. */
  content?: string | undefined;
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
 * All that one run of a handler has been told, in the order in which it was told: each call's outcome, the clock and settings.
 * It outlives the module's instance, and with it the calls that are under way. Its rows in the job's journal are:
 *
 *     <scope>~<source>@<n>             the nth outcome, a `LogEntry`
 *     <scope>~<source>@read <n>        what it read with no call: the clock and settings
 *     <scope>~<source>@start           see `startedWith`
 *     <scope>~<source>><call>/<step>   a step of one call, saved in the transaction that made its change
 */
export class CallLog {
  /** Whether another source of the module has already changed something for this handler. */
  readonly isOutdated: boolean;
  /** The calls whose outcome the handler has yet to be given. A later attempt takes them over. */
  readonly underWay: Map<string, Promise<CallOutcome>> = new Map();
  readonly #prefix: string;
  #abort: AbortController | undefined;
  #isAborted = false;
  #entries = 0;
  #readingRows = 0;

  private constructor(
    steps: Steps,
    private readonly journal: Journal,
    readonly source: string,
  ) {
    this.#prefix = `${steps.scope}~${source}`;
    const names = journal.namesUnder(`${steps.scope}~`);
    this.isOutdated = names.some((name) => !name.startsWith(this.#prefix) && name.includes(">", steps.scope.length));
    while (journal.has(`${this.#prefix}@${this.#entries + 1}`)) this.#entries++;
    while (journal.has(`${this.#prefix}@read ${this.#readingRows + 1}`)) this.#readingRows++;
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
      if (this.#isAborted) this.#abort.abort();
    }
    return this.#abort.signal;
  }

  get isFull(): boolean {
    return this.journal.notedBytes(this.#prefix) > MOST_LOGGED_BYTES;
  }

  abort(): void {
    this.#isAborted = true;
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

  /** `clock` is by the number of outcomes that came before: pairs of a time and how often it was read. */
  readings(): { clock: Map<number, number[]>; settings: SettingReading[] } {
    const rows = Array.from({ length: this.#readingRows }, (_, at) => this.#row<Readings>(`read ${at + 1}`));
    const triples = rows.flatMap(({ clock = [] }) => clock);
    const clock = new Map<number, number[]>();
    for (let at = 0; at + 2 < triples.length; at += 3) {
      const [position = 0, time = 0, count = 0] = triples.slice(at, at + 3);
      const pairs = clock.get(position) ?? [];
      pairs.push(time, count);
      clock.set(position, pairs);
    }
    return { clock, settings: rows.flatMap(({ settings = [] }) => settings) };
  }

  noteReadings({ clock, settings }: Readings): void {
    if (clock || settings)
      this.journal.note(`${this.#prefix}@read ${++this.#readingRows}`, JSON.stringify({ clock, settings }));
  }

  /** The language, time zone and prefix that the handler started with. `fresh` is noted if this is its start. */
  startedWith<T extends object>(fresh: T): T {
    const name = `${this.#prefix}@start`;
    if (this.journal.has(name)) return this.#row<T>("start");
    this.journal.note(name, JSON.stringify(fresh));
    return fresh;
  }

  /** Notes an outcome that the handler is about to be given, and returns its position. */
  append(entry: LogEntry, { isKept = true } = {}): number {
    const whole = JSON.stringify(entry);
    const fits =
      whole.length <= SMALL_BYTES || this.journal.notedBytes(this.#prefix) + whole.length <= MOST_NOTED_BYTES;
    const { call, isRead, content, shared } = entry;
    const json = isKept && fits ? whole : JSON.stringify({ call, isRead, content, shared, redo: digestOf(entry) });
    this.journal.note(`${this.#prefix}@${++this.#entries}`, json);
    return this.#entries;
  }

  #row<T>(name: string): T {
    return JSON.parse(this.journal.recall(`${this.#prefix}@${name}`) ?? "{}") as T;
  }
}
