import { setTimeout as sleep } from "node:timers/promises";
import { codeOf, messageOf } from "../../../base/errors.ts";
import type { Logger } from "../../../base/log.ts";
import type { Secrets } from "../../../base/secrets.ts";
import type { Engine, Entry, KeyRange } from "./engine.ts";

const SLOW_MS = 2000;
const MOST_CAUSES = 5;
const FIRST_RETRY_MS = 50;
const LONGEST_RETRY_MS = 1000;

/** Retries another engine's calls until they succeed, so that an outage delays callers and fails none of them. */
export class RetryingEngine implements Engine {
  /** Why calls are waiting, while any are. */
  failure: string | undefined;
  readonly #told = new Set<string>();
  #troubled = 0;
  #recoveredAt = -Infinity;
  #closed = false;

  constructor(
    private readonly engine: Engine,
    private readonly log: Logger,
    private readonly secrets: Secrets,
  ) {}

  get(space: string, keys: string[]): Promise<(string | undefined)[]> {
    return this.#persist(() => this.engine.get(space, keys));
  }

  scan(space: string, range: KeyRange, limit: number): Promise<[string, string][]> {
    return this.#persist(() => this.engine.scan(space, range, limit));
  }

  commit(checks: Entry[], writes: Entry[]): Promise<boolean> {
    return this.#persist(() => this.engine.commit(checks, writes));
  }

  hasFailedWithin(ms: number): boolean {
    return this.#troubled > 0 || performance.now() - this.#recoveredAt < ms;
  }

  async close(): Promise<void> {
    this.#closed = true;
    await this.engine.close?.();
  }

  async #persist<T>(call: () => T | Promise<T>): Promise<T> {
    let isTroubled = false;
    const complain = (cause: string): void => {
      if (this.#closed) return;
      this.failure = this.secrets.mask(cause);
      if (!isTroubled) this.#troubled++;
      // Several distinct errors are logged for one outage, since the first is often not the real cause.
      if (this.#told.size < MOST_CAUSES && !this.#told.has(this.failure)) {
        this.#told.add(this.failure);
        this.log.error(`The storage is failing (${this.failure}). Waiting`);
      }
      isTroubled = true;
    };
    const slow = setTimeout(() => isTroubled || complain("it does not answer"), SLOW_MS);
    try {
      for (let pauseMs = FIRST_RETRY_MS; !this.#closed; pauseMs = Math.min(2 * pauseMs, LONGEST_RETRY_MS)) {
        try {
          const result = await call();
          if (this.#closed) break;
          if (isTroubled) this.#recover();
          return result;
        } catch (error) {
          complain(messageOf(error) || (codeOf(error) ?? "no reason given"));
          await sleep(pauseMs);
        }
      }
    } finally {
      clearTimeout(slow);
    }
    // The engine is closed, so never settle: an error would finish the caller's job, which must stay in the inbox for
    // the next start.
    return new Promise(() => {});
  }

  #recover(): void {
    this.#recoveredAt = performance.now();
    if (--this.#troubled > 0) return;
    this.failure = undefined;
    this.#told.clear();
    this.log.info("The storage works again");
  }
}
