/**
 * The reactions under one message, in the order in which clients built on matrix-js-sdk draw them. After each change
 * they are sorted by count, and equal ones keep their order. So a tapped chip jumps ahead of the untapped ones, and
 * stays there when the tap is taken back.
 */
export class ChipRow {
  #chips: { key: string; count: number }[] = [];

  get keys(): string[] {
    return this.#chips.map(({ key }) => key);
  }

  add(key: string): void {
    if (!this.keys.includes(key)) this.#chips.push({ key, count: 0 });
    this.#count(key, 1);
  }

  remove(key: string): void {
    this.#count(key, -1);
  }

  #count(key: string, change: number): void {
    this.#chips = this.#chips
      .map((chip) => (chip.key === key ? { key, count: chip.count + change } : chip))
      .filter(({ count }) => count > 0)
      .sort((a, b) => b.count - a.count);
  }
}

const CHIPS_WHEN_FOLDED = 8;

/** How many of a message's chips Element Web draws before "Show all". It does not fold a single chip away. */
export function chipsBeforeFold(total: number): number {
  return total > CHIPS_WHEN_FOLDED + 1 ? CHIPS_WHEN_FOLDED : total;
}
