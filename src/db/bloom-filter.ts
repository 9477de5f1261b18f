import { createHash } from "node:crypto";
import type { Store } from "./store.ts";

// These, and the hash, are part of the stored format: with others, the filter would forget what it holds.
// There are 65,536 blocks, which makes 4 MiB of bits.
const BLOCK_BYTES = 64;
const BITS_PER_ID = 8;

/**
 * A set of ids that takes at most about 5 MiB, however many are added. It never forgets one, but may claim one that was
 * never added: fewer than 1 in 10,000 when it holds a million, and about 1 in 200 when it holds three million.
 */
export class BloomFilter {
  /** `table` has the columns `block` and `bits`. All of an id's bits lie in one block, so that it needs only one row. */
  constructor(
    private readonly store: Store,
    private readonly table: string,
  ) {}

  add(id: string): void {
    const { block, positions } = placeOf(id);
    const bits = this.#read(block) ?? Buffer.alloc(BLOCK_BYTES);
    for (const at of positions) bits[at >> 3] = (bits[at >> 3] ?? 0) | (1 << (at & 7));
    this.store.run(`INSERT OR REPLACE INTO ${this.table} (block, bits) VALUES (?, ?)`, block, bits);
  }

  mayHave(id: string): boolean {
    const { block, positions } = placeOf(id);
    const bits = this.#read(block);
    return bits !== undefined && positions.every((at) => (bits[at >> 3] ?? 0) & (1 << (at & 7)));
  }

  #read(block: number): Buffer | undefined {
    return this.store.get<{ bits: Buffer }>(`SELECT bits FROM ${this.table} WHERE block = ?`, block)?.bits;
  }
}

function placeOf(id: string): { block: number; positions: number[] } {
  const hash = createHash("sha256").update(id).digest();
  const positions = Array.from({ length: BITS_PER_ID }, (_, at) => hash.readUInt16BE(2 + 2 * at) % (8 * BLOCK_BYTES));
  return { block: hash.readUInt16BE(0), positions };
}
