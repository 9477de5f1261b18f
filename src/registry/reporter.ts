import { randomUUID } from "node:crypto";
import { TokenBucket } from "../base/bucket.ts";
import type { Clock } from "../base/clock.ts";
import { type Logger, type LogLevel, type LogLine, tailOf } from "../base/log.ts";
import type { Secrets } from "../base/secrets.ts";
import type { Store } from "../db/store.ts";
import { Priority } from "../matrix/queue/fair-order.ts";
import type { Outbox } from "../matrix/queue/outbox.ts";
import type { Post } from "../matrix/queue/post.ts";
import type { Upgrades } from "../matrix/upgrades.ts";

const GATHER_MS = 1000;
const QUIET_MS = 60_000;
const MOST_LINES = 20;
const LONGEST_LINE = 500;
const SLOT = "log";

export interface ReporterParts {
  store: Store;
  outbox: Outbox;
  post: Post;
  log: Logger;
  secrets: Secrets;
  clock: Clock;
  upgrades: Upgrades;
  logRoom: string | undefined;
}

/** Writes about modules to the log, and gathers all its warnings into at most one message a minute for the log room. */
export class Reporter {
  readonly #counts = new Map<string, number>();
  readonly #allowances = new Map<string, { bucket: TokenBucket; dropping: boolean }>();
  readonly #unfollow: () => void;
  #unlisted = 0;
  #quietUntil = 0;
  #cancelFlush: (() => void) | undefined;

  constructor(private readonly parts: ReporterParts) {
    this.#unfollow = tailOf(parts.log, parts.secrets).follow((line) => this.#gather(line));
  }

  report(level: LogLevel, module: string, message: string, details: Record<string, unknown> = {}): void {
    this.parts.log[level]({ module, ...details }, this.parts.secrets.mask(message));
  }

  /** A line that the module itself wrote. Its rate is limited, so that it cannot fill the disk. */
  relay(level: LogLevel, module: string, message: string): void {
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
    this.#unfollow();
    this.#cancelFlush?.();
  }

  #gather({ level, module, text, roomId, reference }: LogLine): void {
    const { store, upgrades, logRoom: configured } = this.parts;
    if (configured === undefined || (level !== "warn" && level !== "error") || !store.isOpen) return;
    const logRoom = upgrades.current(configured);
    // A failure to write to the log room is not reported there, since that would fail too and loop. A handler's failure
    // in that room (which has a `reference`) is reported.
    if (roomId === logRoom && reference === undefined) return;
    const line = `${level === "warn" ? "⚠️" : "🛑"} ${module}: ${text}`.slice(0, LONGEST_LINE).trimEnd();
    if (this.#counts.has(line) || this.#counts.size < MOST_LINES)
      this.#counts.set(line, (this.#counts.get(line) ?? 0) + 1);
    else this.#unlisted++;
    this.#schedule(logRoom);
  }

  #schedule(logRoom: string): void {
    const { clock } = this.parts;
    this.#cancelFlush ??= clock.after(
      Math.max(GATHER_MS, this.#quietUntil - clock.now()),
      () => void this.#flush(logRoom),
    );
  }

  async #flush(roomId: string): Promise<void> {
    const { store, outbox, post, clock } = this.parts;
    this.#quietUntil = clock.now() + QUIET_MS;
    this.#cancelFlush = undefined;
    if (!store.isOpen) return;
    // While the previous report is still in the send queue, as in an outage, warnings are counted instead of queued.
    if (outbox.holds(SLOT)) return this.#schedule(roomId);
    const lines = [...this.#counts].map(([line, count]) => (count > 1 ? `${line} (${count} times)` : line));
    if (this.#unlisted > 0) lines.push(`…and ${this.#unlisted} more in the log.`);
    this.#counts.clear();
    this.#unlisted = 0;
    const envelope = {
      id: randomUUID(),
      roomId: this.parts.upgrades.current(roomId),
      origin: "log",
      priority: Priority.button,
      slot: SLOT,
    };
    await store.durably(() => post.notice(envelope, { text: lines.join("\n") }));
  }
}
