import type { Clock } from "../base/clock.ts";
import type { Sample } from "./types/inspection.ts";

const STEP_MS = 30_000;
const STEPS = 120;
const MOST_DURATIONS = 500;

interface Span {
  mostQueued: number;
  lastQueued: number;
  commands: number;
  slowestMs: number;
  durations: number[];
}

/**
 * Statistics of the bot's last hour. There is no timer: only work adds samples, and idle spans are filled in on
 * reading.
 */
export class Activity {
  readonly #spans = new Map<number, Span>();
  /** The send queue's length at the end of the newest span that has been dropped. */
  #queuedBefore = 0;

  constructor(
    private readonly clock: Clock,
    private readonly outbox: { readonly size: number },
  ) {}

  noteCommand(durationMs: number): void {
    const span = this.#observe(0);
    span.commands++;
    span.slowestMs = Math.max(span.slowestMs, durationMs);
    // Reservoir sampling: a busy span keeps a uniform random sample of its durations, from which the median is taken.
    const slot = span.commands <= MOST_DURATIONS ? span.commands - 1 : Math.floor(Math.random() * span.commands);
    if (slot < MOST_DURATIONS) span.durations[slot] = durationMs;
  }

  /** A write has just left the queue. */
  noteSent(): void {
    this.#observe(1);
  }

  read(): { stepMs: number; samples: Sample[] } {
    const first = this.#step() - STEPS + 1;
    this.#observe(0);
    let waiting = this.#queuedBefore;
    const samples = Array.from({ length: STEPS }, (_, index): Sample => {
      const span = this.#spans.get(first + index);
      const sorted = span?.durations.toSorted((a, b) => a - b) ?? [];
      const queued = Math.max(waiting, span?.mostQueued ?? 0);
      waiting = span?.lastQueued ?? waiting;
      return {
        at: (first + index) * STEP_MS,
        queued,
        commands: span?.commands ?? 0,
        medianMs: sorted[Math.floor((sorted.length - 1) / 2)] ?? null,
        slowestMs: span?.commands ? span.slowestMs : null,
      };
    });
    return { stepMs: STEP_MS, samples };
  }

  #step(): number {
    return Math.floor(this.clock.now() / STEP_MS);
  }

  #observe(justSent: number): Span {
    const step = this.#step();
    for (const [old, { lastQueued }] of this.#spans) {
      if (old > step - STEPS) break;
      this.#queuedBefore = lastQueued;
      this.#spans.delete(old);
    }
    const span = this.#spans.get(step) ?? { mostQueued: 0, lastQueued: 0, commands: 0, slowestMs: 0, durations: [] };
    this.#spans.set(step, span);
    span.lastQueued = this.outbox.size;
    span.mostQueued = Math.max(span.mostQueued, span.lastQueued + justSent);
    return span;
  }
}
