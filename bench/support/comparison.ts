import { figure } from "./figures.ts";
import type { Row } from "./row.ts";

interface Comparison extends Pick<Row, "id" | "label" | "target"> {
  unit: string;
  against: string;
  /** Judges Keymoji's figure divided by that of `against`. */
  isMet(ratio: number): boolean;
}

/** A row that sets Keymoji's figure beside the others', in the form that the chart draws. */
export function compare<T extends { name: string }>(
  entrants: T[],
  figureOf: (entrant: T) => number,
  how: Comparison,
): Row {
  const { unit, against, isMet, ...heading } = how;
  const bars = Object.fromEntries(entrants.map((entrant) => [entrant.name, figureOf(entrant)]));
  const ratio = bars.Keymoji / bars[against];
  const all = Object.entries(bars).map(([name, value]) => `${name} ${figure(value)}`);
  const result = `**${ratio.toFixed(2)} ×** (${all.join(", ")} ${unit})`;
  return { ...heading, result, met: isMet(ratio), data: { bars, unit } };
}

/** The target that a time is at most that multiple of maubot's. */
export function atMostMaubots(most: number): Omit<Comparison, "id" | "label"> {
  return { target: `at most ${most} × maubot's`, unit: "ms", against: "maubot", isMet: (ratio) => ratio <= most };
}
