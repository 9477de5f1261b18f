import { setTimeout as sleep } from "node:timers/promises";
import type { Logger } from "../../base/log.ts";
import { proxyProblem } from "../../base/proxy.ts";
import { RequestFailure } from "../homeserver.ts";
import { isRevoked } from "./answers.ts";

const FIRST_WAIT_MS = 200;
const LONGEST_WAIT_MS = 10_000;

const outages = new WeakMap<Logger, { cause: string; signal: AbortSignal }>();

/**
 * Why the bot that writes to `log` is waiting for its homeserver. Outages are keyed by the logger, because one can
 * begin before any other part of the bot exists.
 */
export function outageOf(log: Logger): string | undefined {
  const outage = outages.get(log);
  return outage?.signal.aborted ? undefined : outage?.cause;
}

/** Backs off while a homeserver is failing, and logs one warning for each outage. */
export class OutageBackoff {
  #failures = 0;

  constructor(
    private readonly homeserver: string,
    private readonly log: Logger,
    private readonly signal: AbortSignal,
  ) {}

  /** Resolves when it is time to try again. Throws `error` when no wait can mend it. */
  async waitOut(error: unknown): Promise<void> {
    if (this.signal.aborted || !(error instanceof RequestFailure) || isRevoked(error)) throw error;
    const message = `The homeserver ${this.homeserver} is not available (${error.message}); waiting for it`;
    this.log[this.#failures === 0 ? "warn" : "debug"](message);
    outages.set(this.log, { cause: causeOf(error), signal: this.signal });
    // The jitter keeps bots that lost the same server from all retrying at the same moment.
    const backoff = Math.min(FIRST_WAIT_MS * 2 ** this.#failures++, LONGEST_WAIT_MS) * (0.5 + Math.random() / 2);
    await sleep(Math.max(backoff, error.details.retryAfterMs ?? 0), undefined, { signal: this.signal });
  }

  /** Repeats a request until it works. */
  async retry<T>(request: () => Promise<T>): Promise<T> {
    for (;;) {
      try {
        const result = await request();
        this.succeeded();
        return result;
      } catch (error) {
        await this.waitOut(error);
      }
    }
  }

  succeeded(): void {
    if (this.#failures > 0) this.log.info("The homeserver is answering again");
    this.#failures = 0;
    outages.delete(this.log);
  }
}

function causeOf(failure: RequestFailure): string {
  if (proxyProblem(failure)) return "the homeserver cannot be reached through the proxy";
  const { status } = failure.details;
  return status ? `the homeserver answers with HTTP ${status}` : "the homeserver cannot be reached";
}
