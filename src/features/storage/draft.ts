import { setImmediate as nextTurn } from "node:timers/promises";
import type { Engine, Entry, KeyRange } from "./engines/engine.ts";

const FIRST_PAGE = 16;
const LARGEST_PAGE = 512;
const BUSY_MS = 10;
const LAST_CODE_POINT = 0x10ffff;

/** The keys that start with `prefix`, which must start with an ASCII character. */
export function under(prefix: string): KeyRange {
  const points = Array.from(prefix, (character) => character.codePointAt(0) ?? 0);
  while (points.at(-1) === LAST_CODE_POINT) points.pop();
  const next = (points.pop() ?? 0) + 1;
  return { from: prefix, to: String.fromCodePoint(...points, next === 0xd800 ? 0xe000 : next) };
}

/** A whole number as text that sorts as the numbers do. */
export function sortable(count: number): string {
  return Math.min(Math.round(count), Number.MAX_SAFE_INTEGER).toString(36).padStart(11, "0");
}

/** What an entry counts for in its module's quota. */
export function sizeOf(key: string, value: string | undefined): number {
  return value === undefined ? 0 : Buffer.byteLength(key) + Buffer.byteLength(value);
}

/** One attempt at a transaction: what it has read, and what it means to write. Reads do not see its writes. */
export class Draft {
  readonly checks: Entry[] = [];
  readonly writes: Entry[] = [];
  /**
   * The growth in bytes to check against the quota, when the writes temporarily take more than that (as a backlog
   * does).
   */
  lastingGrowth: number | undefined;
  #restedAt = performance.now();

  constructor(readonly engine: Pick<Engine, "get" | "scan">) {}

  /** Reads values that must be unchanged at the commit. */
  async watch(space: string, keys: string[]): Promise<(string | undefined)[]> {
    const values = await this.engine.get(space, keys);
    for (const [at, key] of keys.entries()) this.checks.push({ space, key, value: values[at] });
    return values;
  }

  /** `undefined` deletes the key. Of two writes to one key, the later holds. */
  put(space: string, key: string, value: string | undefined): void {
    this.writes.push({ space, key, value });
  }

  /**
   * A range's entries, which are not checked at the commit. Pages start small, so that a reader who stops early has
   * read little.
   */
  async *pages(space: string, { from, to }: KeyRange): AsyncGenerator<[string, string][]> {
    for (let size = FIRST_PAGE; ; size = Math.min(2 * size, LARGEST_PAGE)) {
      const page = await this.engine.scan(space, { from, to }, size);
      const last = page.at(-1);
      if (last) yield page;
      if (!last || page.length < size) return;
      from = `${last[0]}\0`;
      await this.rest();
    }
  }

  /** Yields to the event loop, if this transaction has been running for a while without doing so. */
  rest(): Promise<void> | undefined {
    if (performance.now() - this.#restedAt < BUSY_MS) return undefined;
    return nextTurn().then(() => {
      this.#restedAt = performance.now();
    });
  }
}
