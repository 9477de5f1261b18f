import { PlainError } from "../base/errors.ts";
import { type Limits, MIB } from "../config/schema.ts";
import type { Store } from "./store.ts";

/** The limits on what a module stores: its data, config, keyboards and dialogs together. */
export class Quota {
  constructor(
    private readonly store: Store,
    private readonly limits: Pick<Limits, "storage" | "value" | "nesting">,
  ) {}

  /** The value as JSON, if it is small and shallow enough to store. */
  encode(value: unknown): string {
    const { nesting, value: largest } = this.limits;
    if (isDeeperThan(value, nesting))
      throw new PlainError(`A stored value may nest ${nesting} levels (limits.nesting).`);
    const json = JSON.stringify(value);
    if (Buffer.byteLength(json) > largest)
      throw new PlainError(`A stored value may be ${largest / MIB} MiB (limits.value).`);
    return json;
  }

  usedBy(module: string): number {
    return this.store.get<{ bytes: number }>("SELECT bytes FROM module_usage WHERE module = ?", module)?.bytes ?? 0;
  }

  /** Undoes a change that takes the module past its limit. One that frees space always passes. */
  charge<T>(module: string, change: () => T): T {
    return this.store.transaction(() => {
      const before = this.usedBy(module);
      const result = change();
      if (this.usedBy(module) <= Math.max(before, this.limits.storage)) return result;
      throw new PlainError(
        `A module may store ${this.limits.storage / MIB} MiB (limits.storage); delete something first.`,
      );
    });
  }
}

function isDeeperThan(value: unknown, levels: number): boolean {
  if (typeof value !== "object" || value === null) return false;
  return levels === 0 || Object.values(value).some((inner) => isDeeperThan(inner, levels - 1));
}
