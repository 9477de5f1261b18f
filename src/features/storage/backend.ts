import type { Quota } from "../../db/quota.ts";
import type { Store } from "../../db/store.ts";
import type { OpenStep, Steps } from "../../jobs/steps.ts";
import { Draft } from "./draft.ts";
import type { Engine } from "./engines/engine.ts";
import type { SqliteEngine } from "./engines/sqlite.ts";

/** It may run several times, so it changes nothing but its draft. */
export type Change<T> = (draft: Draft) => Promise<T>;

export interface TransactOptions<T> {
  /** The module whose quota may refuse the change. */
  charged?: string | undefined;
  /** Without a step, the change must be one that does no harm when it is made twice. */
  step?: OpenStep<T> | undefined;
}

/** What differs between the bot's own database and every other engine. */
export interface StorageBackend {
  readonly engine: Engine;
  readonly failure: string | undefined;
  hasFailedWithin(ms: number): boolean;
  /** Marks time spent on the engine as waiting, if it can be long. */
  wait<T>(steps: Steps, work: Promise<T>): Promise<T>;
  /** Resolves when what `relocate` has decided is done. */
  settled(): Promise<void> | undefined;
  transact<T>(change: Change<T>, terms: TransactOptions<T>): Promise<T>;
  /** Decides, in the current transaction, to move a space, or with `null` to delete it. */
  relocate(from: string, to: string | null): void;
  /** Drops old records, and brings the modules' usage up to date. */
  tidy(modules: string[]): Promise<void>;
}

/** In SQLite a change and its step are one transaction, and rows are metered and moved like a module's others. */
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
