import { Locks } from "../../base/async.ts";
import type { Clock } from "../../base/clock.ts";
import type { Logger } from "../../base/log.ts";
import type { Secrets } from "../../base/secrets.ts";
import type { Quota } from "../../db/quota.ts";
import type { Store } from "../../db/store.ts";
import type { Steps } from "../../jobs/steps.ts";
import { type Backing, type Change, insideBacking } from "./backend.ts";
import { Draft } from "./draft.ts";
import type { Engine } from "./engines/engine.ts";
import { PatientEngine } from "./engines/retrying.ts";
import { SqliteEngine } from "./engines/sqlite.ts";
import { OutsideBacking } from "./external-backend.ts";

export interface StorageParts {
  store: Store;
  quota: Quota;
  clock: Clock;
  log: Logger;
  secrets: Secrets;
}

/** The step of a handler that a read or a write is. */
export interface Act {
  steps: Steps;
  name: string;
}

export interface Turn {
  /** Work under one lock runs in the order in which it was asked for. */
  lock: string;
  act?: Act | undefined;
  /** The module whose quota may refuse a write. */
  charged?: string | undefined;
}

/** Transactions on an engine. A module's space is named by its key, and counts against its quota. */
export class Storage {
  readonly #backing: Backing;
  readonly #locks = new Locks();

  constructor(
    engine: Engine,
    private readonly parts: StorageParts,
  ) {
    this.#backing =
      engine instanceof SqliteEngine
        ? insideBacking(engine, parts.store, parts.quota)
        : new OutsideBacking(new PatientEngine(engine, parts.log, parts.secrets), parts);
  }

  /** Why work is waiting for the engine or for the disk; undefined when none is. */
  get failure(): string | undefined {
    return this.#backing.failure ?? this.parts.store.trouble;
  }

  hasFailedWithin(ms: number): boolean {
    return this.parts.store.hasStalledWithin(ms) || this.#backing.hasFailedWithin(ms);
  }

  read<T>({ lock, act }: Turn, look: (draft: Draft) => Promise<T>): Promise<T> {
    const work = (): Promise<T> => this.#inTurn(lock, () => look(new Draft(this.#backing.engine)));
    return act ? act.steps.look(act.name, () => this.wait(act.steps, work())) : work();
  }

  /** True when nothing is at work under the lock, and the engine can tell at once that it has none of the keys. */
  surelyLacks(lock: string, space: string, keys: string[]): boolean {
    const { engine } = this.#backing;
    return engine instanceof SqliteEngine && !this.#locks.isHeld(lock) && !engine.hasAny(space, keys);
  }

  /** Makes a change atomically, and with an `act` exactly once. */
  write<T>({ lock, act, charged }: Turn, change: Change<T>): Promise<T> {
    if (!act) return this.#inTurn(lock, () => this.transact(change, charged));
    return act.steps.apply<T>(act.name, (step) =>
      this.wait(
        act.steps,
        this.#inTurn(lock, () => this.#backing.transact(change, { charged, step })),
      ),
    );
  }

  /** A change that does no harm when it is made twice, for a caller whose turn it already is. */
  transact<T>(change: Change<T>, charged?: string): Promise<T> {
    return this.#backing.transact(change, { charged });
  }

  /** Keeps a job from being blamed for a crash while `work` waits for the engine. */
  wait<T>(steps: Steps, work: Promise<T>): Promise<T> {
    return this.#backing.wait(steps, work);
  }

  /** Decides, in the current transaction, to move a module's space, or with `null` to delete it. */
  relocate(from: string, to: string | null): void {
    this.#backing.relocate(from, to);
  }

  /** Resolves once the engine answers, and the spaces are where they belong. */
  async reach(): Promise<void> {
    await this.#backing.settled();
    await this.#backing.engine.get("/", ["ping"]);
  }

  /** Every module that this bot has installed, whether it runs or not. */
  modules(): string[] {
    return this.parts.store.all<{ module: string }>("SELECT module FROM modules").map(({ module }) => module);
  }

  tidy(): Promise<void> {
    return this.#backing.tidy(this.modules());
  }

  async close(): Promise<void> {
    await this.#backing.engine.close?.();
  }

  #inTurn<T>(lock: string, work: () => Promise<T>): Promise<T> {
    return this.#locks.during(lock, () => this.#backing.settled()?.then(work) ?? work());
  }
}
