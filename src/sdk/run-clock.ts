/** The most that one call reports: three numbers for each millisecond in which the clock was read. */
export const MOST_CLOCK_NUMBERS = 90_000;
// A handler that runs again may read the clock a few times more than it did, as when it finds a cache cold.
const SPARE_READINGS = 100;

let engineNow: (() => number) | undefined;

/** The time as it is, whatever run is asking. */
export function realNow(): number {
  return (engineNow ?? Date.now)();
}

/**
 * The clock as one run of a handler sees it. Its readings go to the host with the run's next call, and a handler that
 * runs again is given the same ones. They are kept by how many outcomes the run had been given, so a difference in one
 * part of the handler does not shift the rest.
 */
export class RunClock {
  #position = 0;
  /** Pairs of a time and how often it is yet to be read. */
  #recorded: number[];
  #next = 0;
  #spare = SPARE_READINGS;
  /** Triples of a position, a time and how often it was read. */
  #unreported: number[] = [];

  constructor(recorded: number[]) {
    this.#recorded = recorded;
  }

  now(): number {
    const recorded = this.#recorded;
    const left = recorded[this.#next + 1];
    if (left !== undefined) {
      const time = recorded[this.#next] as number;
      if (left > 1) recorded[this.#next + 1] = left - 1;
      else this.#next += 2;
      return time;
    }
    const time = (this.#spare-- > 0 ? recorded.at(-2) : undefined) ?? realNow();
    const unreported = this.#unreported;
    const end = unreported.length;
    if (unreported[end - 3] === this.#position && unreported[end - 2] === time) (unreported[end - 1] as number)++;
    else if (end < MOST_CLOCK_NUMBERS) unreported.push(this.#position, time, 1);
    return time;
  }

  /** The run has been given the outcome at `position`, after which an earlier attempt read `recorded`. */
  advance(position: number, recorded: number[] = []): void {
    this.#position = position;
    this.#recorded = recorded;
    this.#next = 0;
    this.#spare = SPARE_READINGS;
  }

  /** The readings that the host has yet to be told of. */
  report(): number[] | undefined {
    return this.#unreported.length > 0 ? this.#unreported.splice(0) : undefined;
  }
}

/** Makes every way of asking `Date` for the time go through `now`. */
export function replaceClock(now: () => number): void {
  const RealDate = Date;
  engineNow = RealDate.now;
  RealDate.now = now;
  globalThis.Date = new Proxy(RealDate, {
    construct: (_, args, newTarget) => Reflect.construct(RealDate, args.length > 0 ? args : [now()], newTarget),
    apply: () => new RealDate(now()).toString(),
  });
  RealDate.prototype.constructor = Date;
}
