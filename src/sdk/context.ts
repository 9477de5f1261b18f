import { DEFAULT_LOCALE, type RunLocale } from "./i18n/locale.ts";
import type { Rich } from "./protocol.ts";
import { type RunClock, realNow, replaceClock } from "./run-clock.ts";
import type { RunSettings } from "./run-settings.ts";

/** State that other runs work on too, while this one waits for something slow. */
export interface SharedState {
  /** Called before each call, any of which may be slow. */
  beforeCall(method: string): void;
  /** Takes in the state as others have left it, or null if it is gone. */
  refresh(current: unknown): void;
}

/** One run of a handler, with all the work that it started. */
export interface RunContext {
  id: number;
  prefix: string;
  /** The room that it is handling. */
  roomId?: string | undefined;
  locale: RunLocale;
  random: () => number;
  /** What `crypto` draws from, and how often it has. Undefined outside any run. */
  secret?: { seed: string; draws: number };
  /** Undefined where the clock is not recorded. */
  clock?: RunClock | undefined;
  /** Undefined where the settings that it reads are not recorded. */
  settings?: RunSettings | undefined;
  /** Set while a keyboard's callback runs. */
  shared?: SharedState | undefined;
  /** Ids that `utils.answer` resolved to, so that `return utils.answer(…)` does not post one as text. */
  answerIds: Set<string>;
  /** Its latest answer, if that only says that work is under way. */
  status?: { id: string; roomId: string | undefined } | undefined;
  hasReposted?: boolean;
  services: Map<unknown, unknown>;
  /** What the running watcher has asked for. */
  propagation?: "stop" | "continue" | undefined;
  /** Set while a command's text goes to the next command, and not to the room. */
  piped?: { roomId: string; output: Rich[] } | undefined;
}

let current: RunContext = {
  id: 0,
  prefix: ".",
  locale: DEFAULT_LOCALE,
  random: Math.random,
  answerIds: new Set(),
  services: new Map(),
};

export function currentRun(): RunContext {
  return current;
}

export function withRun<T>(run: RunContext, work: (value: unknown) => T, value?: unknown): T {
  const outer = current;
  current = run;
  try {
    return work(value);
  } finally {
    current = outer;
  }
}

let isFollowing = false;

/**
 * Makes the current run follow promises, so that `this.db` knows which event it is working for.
 * The bundler lowers `await` to `then`, which is why wrapping `then` is enough.
 */
export function followPromises(): void {
  if (isFollowing) return;
  isFollowing = true;
  const then = Promise.prototype.then;
  const bind = (callback: unknown, run: RunContext): ((value: unknown) => unknown) | undefined =>
    typeof callback === "function" ? (value) => withRun(run, callback as () => unknown, value) : undefined;
  // biome-ignore lint/suspicious/noThenProperty: this is the real Promise
  Object.defineProperty(Promise.prototype, "then", {
    value(this: Promise<unknown>, resolved: unknown, rejected: unknown) {
      return then.call(this, bind(resolved, current), bind(rejected, current));
    },
  });
}

/** Gives a handler that runs again the same numbers and the same times, so that it takes the same path. */
export function repeatChance(): void {
  Math.random = () => current.random();
  replaceClock(() => current.clock?.now() ?? realNow());
}

/** A Small Fast Counter generator, seeded with 32 hex digits. */
export function seededRandom(seed: string): () => number {
  const word = (index: number): number => Number.parseInt(seed.slice(index * 8, index * 8 + 8), 16) | 0;
  let [a, b, c, counter] = [word(0), word(1), word(2), word(3)];
  const next = (): number => {
    const sum = (a + b + counter) | 0;
    counter = (counter + 1) | 0;
    a = b ^ (b >>> 9);
    b = (c + (c << 3)) | 0;
    c = (((c << 21) | (c >>> 11)) + sum) | 0;
    return sum >>> 0;
  };
  return () => ((next() >>> 5) * 2 ** 26 + (next() >>> 6)) / 2 ** 53;
}
