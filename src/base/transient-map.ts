/**
 * A map for large values that come and go quickly. A plain `Map` leaves its old tables behind as it grows, and they keep
 * deleted values alive until the next full collection, so that each is copied to the old heap first. Here those tables
 * hold only empty cells.
 */
export class TransientMap<Key extends string | number, Value> {
  readonly #cells = new Map<Key, { value: Value | undefined }>();

  has(key: Key): boolean {
    return this.#cells.has(key);
  }

  get(key: Key): Value | undefined {
    return this.#cells.get(key)?.value;
  }

  set(key: Key, value: Value): void {
    this.#cells.set(key, { value });
  }

  delete(key: Key): void {
    const cell = this.#cells.get(key);
    if (cell) cell.value = undefined;
    this.#cells.delete(key);
  }

  values(): Value[] {
    return Array.from(this.#cells.values(), ({ value }) => value as Value);
  }

  clear(): void {
    this.#cells.clear();
  }
}
