export interface Unit {
  symbol: string;
  measures: string;
  /** In metres, kilograms, litres or kelvins. */
  size: number;
  /** How many of these lie between absolute zero and the unit's own zero. */
  zero: number;
}

function family(measures: string, sizes: Record<string, number>): Unit[] {
  return Object.entries(sizes).map(([symbol, size]) => ({ symbol, measures, size, zero: 0 }));
}

export const UNITS: Unit[] = [
  ...family("length", { mm: 0.001, cm: 0.01, m: 1, km: 1000, in: 0.0254, ft: 0.3048, yd: 0.9144, mi: 1609.344 }),
  ...family("weight", { g: 0.001, kg: 1, t: 1000, oz: 0.028349523125, lb: 0.45359237, st: 6.35029318 }),
  // Cups and gallons are those of the United States.
  ...family("volume", { ml: 0.001, l: 1, cup: 0.2365882365, gal: 3.785411784 }),
  { symbol: "K", measures: "temperature", size: 1, zero: 0 },
  { symbol: "°C", measures: "temperature", size: 1, zero: 273.15 },
  { symbol: "°F", measures: "temperature", size: 5 / 9, zero: 459.67 },
];
