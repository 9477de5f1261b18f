// A handler's steps are named after its module.
const moduleOf = (step: string): string => step.slice(0, Math.max(0, step.search(/[ /]/)));

/** Bytes that each module's unfinished jobs hold in the journal, which `limits.storage` does not count. */
export class JournalQuota {
  readonly #bytes = new Map<string, number>();

  /** One job's part, which it gives back when it ends. */
  open(): QuotaShare {
    const own = new Map<string, number>();
    const add = (counts: Map<string, number>, module: string, bytes: number): void =>
      void counts.set(module, (counts.get(module) ?? 0) + bytes);
    return {
      usedBy: (step) => this.#bytes.get(moduleOf(step)) ?? 0,
      add: (step, bytes) => {
        for (const counts of [own, this.#bytes]) add(counts, moduleOf(step), bytes);
      },
      close: () => {
        for (const [module, bytes] of own) add(this.#bytes, module, -bytes);
        own.clear();
      },
    };
  }
}

export interface QuotaShare {
  /** What the module that a step belongs to holds, over all its jobs. */
  usedBy(step: string): number;
  add(step: string, bytes: number): void;
  close(): void;
}
