import type { Quota } from "../../db/quota.ts";
import type { Store } from "../../db/store.ts";
import type { OpenStep, Steps } from "../../jobs/steps.ts";
import { Draft } from "./draft.ts";
import type { Engine } from "./engines/engine.ts";
import type { SqliteEngine } from "./engines/sqlite.ts";

/** The body of a transaction. It may be retried, so it must change nothing but its draft. */
export type Change<T> = (draft: Draft) => Promise<T>;

export interface TransactOptions<T> {
  /** The module whose quota may refuse the change. */
  charged?: string | undefined;
  /** The journal step that makes the change happen exactly once. Without one, the change must be idempotent. */
  step?: OpenStep<T> | undefined;
}

/** What differs between the bot's own database and every other engine. */
export interface StorageBackend {
  readonly engine: Engine;
  readonly failure: string | undefined;
  hasFailedWithin(ms: number): boolean;
  /** Marks the job as waiting while `work` runs, if this engine can be slow. */
  wait<T>(steps: Steps, work: Promise<T>): Promise<T>;
  /** Resolves when the moves recorded by `relocate` have been carried out. */
  settled(): Promise<void> | undefined;
  transact<T>(change: Change<T>, options: TransactOptions<T>): Promise<T>;
  /** Records, in the current transaction, that a space is to be moved, or with `null` deleted. */
  relocate(from: string, to: string | null): void;
  /** Drops old records, and brings the modules' usage up to date. */
  tidy(modules: string[]): Promise<void>;
}

/**
 * The backend for the bot's own database. A change and its journal step share one transaction, and the rows are counted
 * for the quota and moved in the same way as the module's rows in other tables.
 */
export function sqliteBackend(engine: SqliteEngine, store: Store, quota: Quota): StorageBackend {
  function commit({ checks, writes, lastingGrowth }: Draft, charged: string | undefined): boolean {
    if (charged === undefined) return engine.commit(checks, writes);
    if (lastingGrowth === undefined) return quota.charge(charged, () => engine.commit(checks, writes));
    if (!quota.hasRoom(charged, lastingGrowth)) throw quota.refusal();
    return engine.commit(checks, writes);
  }

  return {
    engine,
    failure: undefined,
    hasFailedWithin: () => false,
    wait: (_steps, work) => work,
    settled: () => undefined,
    relocate() {},
    async tidy() {},
    async transact(change, { charged, step }) {
      for (;;) {
        const draft = new Draft(engine);
        const result = await change(draft);
        if (!step && draft.writes.length === 0) return result;
        const isMade = await store.durably(() => {
          if (!commit(draft, charged)) return false;
          step?.record(result);
          return true;
        });
        if (isMade) return result;
      }
    },
  };
}
