import { Locks } from "../../base/async.ts";
import type { Clock } from "../../base/clock.ts";
import type { Logger } from "../../base/log.ts";
import type { Secrets } from "../../base/secrets.ts";
import type { Quota } from "../../db/quota.ts";
import type { Store } from "../../db/store.ts";
import type { Steps } from "../../jobs/steps.ts";
import { type Change, type StorageBackend, sqliteBackend } from "./backend.ts";
import { Draft } from "./draft.ts";
import type { Engine } from "./engines/engine.ts";
import { RetryingEngine } from "./engines/retrying.ts";
import { SqliteEngine } from "./engines/sqlite.ts";
import { ExternalBackend } from "./external-backend.ts";

export interface StorageParts {
  store: Store;
  quota: Quota;
  clock: Clock;
  log: Logger;
  secrets: Secrets;
}

/** The journal step under which a handler's read or write is recorded. */
export interface StepRef {
  steps: Steps;
  name: string;
}

export interface LockedAccess {
  /** Work under one lock runs in the order in which it was asked for. */
  lock: string;
  act?: StepRef | undefined;
  /** The module whose quota may refuse a write. */
  charged?: string | undefined;
}

/** Transactions on an engine. A module's space is named by its key, and counts against its quota. */
export class Storage {
  readonly #backend: StorageBackend;
  readonly #locks = new Locks();

  constructor(
    engine: Engine,
    private readonly parts: StorageParts,
  ) {
    this.#backend =
      engine instanceof SqliteEngine
        ? sqliteBackend(engine, parts.store, parts.quota)
        : new ExternalBackend(new RetryingEngine(engine, parts.log, parts.secrets), parts);
  }

  /** Why work is waiting for the engine or for the disk; undefined when none is. */
  get failure(): string | undefined {
    return this.#backend.failure ?? this.parts.store.trouble;
  }

  hasFailedWithin(ms: number): boolean {
    return this.parts.store.hasStalledWithin(ms) || this.#backend.hasFailedWithin(ms);
  }

  read<T>({ lock, act }: LockedAccess, look: (draft: Draft) => Promise<T>): Promise<T> {
    const work = (): Promise<T> => this.#withLock(lock, () => look(new Draft(this.#backend.engine)));
    return act ? act.steps.look(act.name, () => this.wait(act.steps, work())) : work();
  }

  /** True when the lock is free, and the engine can tell synchronously that it has none of the keys. */
  surelyLacks(lock: string, space: string, keys: string[]): boolean {
    const { engine } = this.#backend;
    return engine instanceof SqliteEngine && !this.#locks.isHeld(lock) && !engine.hasAny(space, keys);
  }

  /** Makes a change atomically, and with an `act` exactly once. */
  write<T>({ lock, act, charged }: LockedAccess, change: Change<T>): Promise<T> {
    if (!act) return this.#withLock(lock, () => this.transact(change, charged));
    return act.steps.apply<T>(act.name, (step) =>
      this.wait(
        act.steps,
        this.#withLock(lock, () => this.#backend.transact(change, { charged, step })),
      ),
    );
  }

  /**
   * Makes a change without taking a lock or recording a step. The caller must hold the lock already, and the change
   * must be idempotent.
   */
  transact<T>(change: Change<T>, charged?: string): Promise<T> {
    return this.#backend.transact(change, { charged });
  }

  /** Keeps a job from being blamed for a crash while `work` waits for the engine. */
  wait<T>(steps: Steps, work: Promise<T>): Promise<T> {
    return this.#backend.wait(steps, work);
  }

  /** Records, in the current transaction, that a module's space is to be moved, or with `null` deleted. */
  relocate(from: string, to: string | null): void {
    this.#backend.relocate(from, to);
  }

  /** Resolves once pending moves of spaces are done, and the engine answers. */
  async reach(): Promise<void> {
    await this.#backend.settled();
    await this.#backend.engine.get("/", ["ping"]);
  }

  /** Every module that this bot has installed, whether it runs or not. */
  modules(): string[] {
    return this.parts.store.all<{ module: string }>("SELECT module FROM modules").map(({ module }) => module);
  }

  tidy(): Promise<void> {
    return this.#backend.tidy(this.modules());
  }

  async close(): Promise<void> {
    await this.#backend.engine.close?.();
  }

  #withLock<T>(lock: string, work: () => Promise<T>): Promise<T> {
    return this.#locks.during(lock, () => this.#backend.settled()?.then(work) ?? work());
  }
}
