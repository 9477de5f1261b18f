export interface Point {
  x: number;
  /** Null where nothing was measured. */
  y: number | null;
}

const MOST_STEPS = 4;

/** Whole, round values from 0 to at least `most`. */
export function ticksUpTo(most: number): number[] {
  const top = Math.max(most, 2);
  const power = 10 ** Math.max(0, Math.floor(Math.log10(top / MOST_STEPS)));
  const step = power * ([1, 2, 5].find((factor) => factor * power * MOST_STEPS >= top) ?? 10);
  return Array.from({ length: Math.ceil(top / step) + 1 }, (_, index) => index * step);
}

/**
 * How many minutes the time axis spans: fewer soon after a start, and always a multiple of four, so that its quarters
 * are whole minutes.
 */
export function minutesFor(spanMs: number): number {
  return [4, 12, 20, 40].find((minutes) => minutes * 60_000 >= spanMs) ?? 60;
}

/** An SVG path that breaks where nothing was measured. */
export function lineThrough(points: Point[]): string {
  return points
    .map(({ x, y }, index) =>
      y === null ? "" : `${(points[index - 1]?.y ?? null) === null ? "M" : "L"}${x.toFixed(1)} ${y.toFixed(1)}`,
    )
    .join("");
}
