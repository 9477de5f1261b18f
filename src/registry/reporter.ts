import { randomUUID } from "node:crypto";
import { TokenBucket } from "../base/bucket.ts";
import type { Clock } from "../base/clock.ts";
import type { Logger } from "../base/log.ts";
import type { Secrets } from "../base/secrets.ts";
import { Priority } from "../matrix/queue/turns.ts";
import type { Post } from "../messages/post.ts";
import type { Store } from "../store/store.ts";

export type Level = "debug" | "info" | "warn" | "error";

const GATHER_MS = 1000;
const QUIET_MS = 60_000;
const MOST_LINES = 20;
const LONGEST_LINE = 500;

export interface ReporterParts {
  store: Store;
  post: Post;
  log: Logger;
  secrets: Secrets;
  clock: Clock;
  logRoom: string | undefined;
}

/** Writes about modules to the log, and gathers warnings into at most one message a minute for the log room. */
export class Reporter {
  readonly #counts = new Map<string, number>();
  readonly #allowances = new Map<string, { bucket: TokenBucket; dropping: boolean }>();
  #unlisted = 0;
  #quietUntil = 0;
  #cancelFlush: (() => void) | undefined;

  constructor(private readonly parts: ReporterParts) {}

  report(level: Level, module: string, message: string, details: Record<string, unknown> = {}): void {
    const text = this.parts.secrets.mask(message);
    this.parts.log[level]({ module, ...details }, text);
    if (level === "warn" || level === "error") this.#gather(`${level === "warn" ? "⚠️" : "🛑"} ${module}: ${text}`);
  }

  /** A line that the module itself wrote. Its rate is limited, so that it cannot fill the disk. */
  relay(level: Level, module: string, message: string): void {
    const allowance = this.#allowances.get(module) ?? { bucket: new TokenBucket(1000, 20), dropping: false };
    this.#allowances.set(module, allowance);
    if (allowance.bucket.take()) {
      this.report(level, module, message);
    } else if (!allowance.dropping) {
      allowance.dropping = true;
      this.report("warn", module, "It logs more than 20 lines a second; the excess is dropped.");
    }
  }

  stop(): void {
    this.#cancelFlush?.();
  }

  #gather(text: string): void {
    const { logRoom, clock } = this.parts;
    if (logRoom === undefined) return;
    const line = text.slice(0, LONGEST_LINE).trimEnd();
    if (this.#counts.has(line) || this.#counts.size < MOST_LINES)
      this.#counts.set(line, (this.#counts.get(line) ?? 0) + 1);
    else this.#unlisted++;
    this.#cancelFlush ??= clock.after(
      Math.max(GATHER_MS, this.#quietUntil - clock.now()),
      () => void this.#flush(logRoom),
    );
  }

  async #flush(roomId: string): Promise<void> {
    const { store, post, clock } = this.parts;
    const lines = [...this.#counts].map(([line, count]) => (count > 1 ? `${line} (${count} times)` : line));
    if (this.#unlisted > 0) lines.push(`…and ${this.#unlisted} more in the log.`);
    this.#counts.clear();
    this.#unlisted = 0;
    this.#quietUntil = clock.now() + QUIET_MS;
    this.#cancelFlush = undefined;
    const envelope = { id: randomUUID(), roomId, origin: "log", priority: Priority.button };
    if (store.isOpen) await store.durably(() => post.notice(envelope, { text: lines.join("\n") }));
  }
}
