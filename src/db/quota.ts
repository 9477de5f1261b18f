import { PlainError } from "../base/errors.ts";
import { type Limits, MIB } from "../config/schema.ts";
import type { Store } from "./store.ts";

/** Frees `bytes` of a module's storage in the current transaction. If it cannot free that much, it frees nothing. */
export type Reclaim = (module: string, bytes: number) => void;

/** The limits on what a module stores: its data, config, keyboards and dialogs together. */
export class Quota {
  /** The bytes that each module was last seen to hold in an engine outside the database. */
  readonly elsewhere = new Map<string, number>();
  /** Called before a write is refused for want of room. */
  reclaim: Reclaim = () => {};

  constructor(
    private readonly store: Store,
    readonly limits: Pick<Limits, "storage" | "value" | "nesting">,
  ) {}

  /** The value as JSON, if it is small and shallow enough to store. */
  encode(value: unknown): string {
    const largest = this.limits.value;
    this.requireShallow(value);
    const json = JSON.stringify(value);
    if (Buffer.byteLength(json) > largest)
      throw new PlainError(`A stored value may be ${largest / MIB} MiB (limits.value).`);
    return json;
  }

  /**
   * Throws if the value nests too deeply. `wrapping` is the number of outer levels that do not count towards the limit.
   */
  requireShallow(value: unknown, wrapping = 0): void {
    const { nesting } = this.limits;
    if (isDeeperThan(value, nesting + wrapping))
      throw new PlainError(`A stored value may nest ${nesting} levels (limits.nesting).`);
  }

  usedBy(module: string): number {
    const here = this.store.get<{ bytes: number }>("SELECT bytes FROM module_usage WHERE module = ?", module);
    return (here?.bytes ?? 0) + (this.elsewhere.get(module) ?? 0);
  }

  /** Whether `bytes` more will fit. If they would not, room is first reclaimed for them. */
  hasRoom(module: string, bytes: number): boolean {
    return bytes <= 0 || this.#bringWithin(module, this.limits.storage - bytes, this.reclaim);
  }

  refusal(): PlainError {
    return new PlainError(
      `A module may store ${this.limits.storage / MIB} MiB (limits.storage); delete something first.`,
    );
  }

  /** Undoes a change that takes the module past its limit, unless room can be reclaimed. One that frees space always passes. */
  charge<T>(module: string, change: () => T, reclaim: Reclaim = this.reclaim): T {
    return this.store.transaction(() => {
      const before = this.usedBy(module);
      const result = change();
      if (this.#bringWithin(module, Math.max(before, this.limits.storage), reclaim)) return result;
      throw this.refusal();
    });
  }

  #bringWithin(module: string, most: number, reclaim: Reclaim): boolean {
    const excess = this.usedBy(module) - most;
    if (excess <= 0) return true;
    this.store.joining(() => reclaim(module, excess));
    return this.usedBy(module) <= most;
  }
}

function isDeeperThan(value: unknown, levels: number): boolean {
  if (typeof value !== "object" || value === null) return false;
  return levels === 0 || Object.values(value).some((inner) => isDeeperThan(inner, levels - 1));
}
