import type { BotEvents } from "../../sdk/module-events.ts";

export const BUCKET_SECONDS = [0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 5, 10, 30];

interface Counts {
  ok: number;
  error: number;
  seconds: number;
  /** How many took no longer than each of `BUCKET_SECONDS`. */
  within: number[];
}

/** Counts commands from the start, so that prom-client need not be loaded until somebody scrapes. */
export class CommandTally {
  readonly byModule = new Map<string, Counts>();

  add({ module, ok, durationMs }: BotEvents["keymoji:command"]): void {
    const seconds = durationMs / 1000;
    const counts = this.byModule.get(module) ?? { ok: 0, error: 0, seconds: 0, within: [] };
    counts[ok ? "ok" : "error"]++;
    counts.seconds += seconds;
    counts.within = BUCKET_SECONDS.map((most, index) => (counts.within[index] ?? 0) + Number(seconds <= most));
    this.byModule.set(module, counts);
  }
}
