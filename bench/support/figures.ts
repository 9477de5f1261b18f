/** The value that this share of the values do not exceed. */
export function quantile(values: number[], share: number): number {
  if (values.length === 0) throw new Error("Nothing was measured.");
  return values.toSorted((a, b) => a - b)[Math.ceil(share * values.length) - 1];
}

export const median = (values: number[]): number => quantile(values, 0.5);

/** Three significant digits, with thousands apart. */
export const figure = (value: number): string => value.toLocaleString("en", { maximumSignificantDigits: 3 });

/** The list, begun at another item in each round, so that none always comes first. */
export const rotated = <T>(list: T[], round: number): T[] => list.map((_, at) => list[(at + round) % list.length]);
