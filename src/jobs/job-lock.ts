import { type Deferred, deferred, type Locks, within } from "../base/async.ts";
import { LONGEST_HOLD_MS } from "./hold.ts";
import type { Journal } from "./journal.ts";

/** The journal's row that names the lock which its job holds, or is `[]` once the job has given it up. */
export const LOCK_ROW = "/lock";

export interface LockPolicy {
  locks: Locks;
  /** Whether work that has held a lock for `ms` may keep it, because it was storage that kept it waiting. */
  isExcused(ms: number): boolean;
}

/** Resolves when `work` does, or once it has taken `ms` with no excuse. */
export async function holdFor(ms: number, work: Promise<unknown>, { isExcused }: LockPolicy): Promise<void> {
  const done = work.then(() => true);
  while (!(await within(ms, done)) && isExcused(ms));
}

/**
 * The lock on the shared state that a job's handler works on: a keyboard's data, or a dialog. The job gives it up
 * while it waits for a user, or after a minute, and takes it back before its handler goes on. The journal says which
 * is the case, so that after a restart a job has its lock back before any other can ask for it.
 */
export class JobLock {
  /** How often it has been taken back. The state may have changed each time. */
  retaken = 0;
  #held: { release(): void; over: Deferred<void> } | undefined;
  #givingUp: Promise<void> | undefined;
  #taking: Promise<void> | undefined;
  #isEnded = false;
  #isAbandoned = false;

  constructor(
    private readonly name: string,
    private readonly journal: Journal,
    private readonly policy: LockPolicy,
  ) {}

  get isWithAnother(): boolean {
    return !this.#held && !this.#taking && !this.#isEnded && this.policy.locks.isHeld(this.name);
  }

  /** `reserved` is this lock, where the inbox has taken it for a job that held it at a stop. */
  take(reserved?: Promise<() => void>): Promise<void> {
    this.#taking = (reserved ?? this.policy.locks.acquire(this.name)).then((release) => {
      this.#taking = undefined;
      // A job that has been left for the next start must not go on, whenever its turn comes.
      if (this.#isAbandoned) return new Promise<void>(() => {});
      if (this.#isEnded) return release();
      this.journal.note(LOCK_ROW, JSON.stringify([this.name]));
      const over = deferred();
      this.#held = { release, over };
      void holdFor(LONGEST_HOLD_MS, over.promise, this.policy).then(() => this.#held?.over === over && this.giveUp());
    });
    return this.#taking;
  }

  /** Undefined when the lock is held already, or is no longer needed. */
  retake(): Promise<void> | undefined {
    if (this.#held || this.#isEnded || this.#taking) return this.#taking;
    this.retaken++;
    return this.take(this.#givingUp?.then(() => this.policy.locks.acquire(this.name)));
  }

  giveUp(): void {
    if (!this.#held) return;
    this.journal.defer(LOCK_ROW, () => "[]", false);
    this.#releaseWhenSaved();
  }

  end(): void {
    this.#isEnded = true;
    if (this.#held) this.#releaseWhenSaved();
  }

  /** The bot is stopping. The lock is not let go, so that nobody gets ahead of the job before it is resumed. */
  abandon(): void {
    this.#isEnded = true;
    this.#isAbandoned = true;
    this.#held?.over.resolve();
    this.#held = undefined;
  }

  // The next holder must not get its writes in ahead of this job's.
  #releaseWhenSaved(): void {
    const held = this.#held;
    this.#held = undefined;
    held?.over.resolve();
    this.#givingUp = this.journal.saveDeferred().then(held?.release);
  }
}
