import { deferred } from "../../base/async.ts";
import type { Clock } from "../../base/clock.ts";
import type { Store } from "../../db/store.ts";
import type { Inbox } from "../../jobs/inbox.ts";
import type { Run } from "../../sandbox/run.ts";
import type { Conversation } from "../../sdk/protocol.ts";

export interface Wait {
  id: string;
  module: string;
}

/** Handlers that wait for a user. The wait is stored, so a handler that runs again after a restart takes it up. */
export class Waits {
  readonly #waiters = new Map<string, { wake(): void; run: Run }>();

  constructor(
    private readonly store: Store,
    private readonly clock: Clock,
    private readonly inbox: Pick<Inbox, "caughtUp">,
  ) {}

  /** With a `userId` it takes that user's next message; without one, only `resolve` ends it. */
  open({ id, module, job }: Wait & { job: string }, roomId: string, userId: string | null, timeoutMs: number): void {
    if (userId !== null) this.callOff({ roomId, sender: userId });
    const sql = "INSERT INTO waits (id, module, room_id, user_id, expires_at, job) VALUES (?, ?, ?, ?, ?, ?)";
    this.store.run(sql, id, module, roomId, userId, this.clock.now() + timeoutMs, job);
  }

  /** The wait that takes a message which this user sent `ageMs` ago; by default, any that has no result. */
  pending({ roomId, sender }: Conversation, ageMs = Infinity): Wait | undefined {
    const sql = "SELECT id, module FROM waits WHERE room_id = ? AND user_id = ? AND result IS NULL AND expires_at > ?";
    return this.store.get(sql, roomId, sender, this.clock.now() - ageMs);
  }

  /** The open waits for a press, of the handlers that this user's events in this room have started. */
  forPresses({ roomId, sender }: Conversation): Wait[] {
    const sql = `SELECT waits.id, waits.module FROM waits JOIN inbox ON inbox.id = waits.job
      WHERE room_id = ? AND user_id IS NULL AND result IS NULL AND task ->> '$.event.sender' = ?`;
    return this.store.all(sql, roomId, sender);
  }

  /** How many waits a module has yet to collect, and the size of their results. */
  heldBy(module: string): { count: number; bytes: number } {
    const sql = "SELECT count(*) AS count, total(octet_length(result)) AS bytes FROM waits WHERE module = ?";
    return this.store.get(sql, module) ?? { count: 0, bytes: 0 };
  }

  /** Gives a wait its result, in the current transaction. Only the first counts. */
  resolve({ id, module }: Wait, result: unknown): void {
    this.store.run(
      "UPDATE waits SET result = ? WHERE id = ? AND module = ? AND result IS NULL",
      JSON.stringify(result),
      id,
      module,
    );
    this.store.afterCommit(() => this.#waiters.get(id)?.wake());
  }

  callOff(who: Conversation): void {
    for (let wait = this.pending(who); wait; wait = this.pending(who)) this.resolve(wait, null);
  }

  /** Resolves when the handler behind a wait has had its result, and has ended or waits for the user again. */
  handled(id: string): Promise<void> | undefined {
    return this.#waiters.get(id)?.run.steps.waiting.nextPause();
  }

  /** The result, or null at the timeout. */
  result(id: string, run: Run): Promise<unknown> {
    const read = (): { expiresAt: number; result: string | null } | undefined =>
      this.store.get(
        "SELECT expires_at AS expiresAt, result FROM waits WHERE id = ? AND module = ?",
        id,
        run.caller.key,
      );
    const arrival = (): Promise<void> | undefined => {
      const row = read();
      return row?.result === null ? run.steps.waiting.waitForUser(this.#sleep(id, row.expiresAt, run)) : undefined;
    };
    return run.steps.writeAfter("waitFor", arrival, () => {
      const result: unknown = JSON.parse(read()?.result ?? "null");
      this.store.run("DELETE FROM waits WHERE id = ? AND module = ?", id, run.caller.key);
      // Each answer of a user starts the allowance anew, so that a long exchange does not run out of messages.
      if (result !== null) run.tally.sends = 0;
      return result;
    });
  }

  /** Ends the waits of a handler that cannot go on, in the current transaction. Returns their ids. */
  abandon(job: string, module: string): string[] {
    const sql = "DELETE FROM waits WHERE job = ? AND module = ? RETURNING id";
    return this.store.all<{ id: string }>(sql, job, module).map(({ id }) => id);
  }

  /** For a start: a wait that outlived its job had only a promise in memory behind it, and would swallow a message. */
  dropOrphans(): void {
    this.store.run(
      "DELETE FROM waits WHERE job NOT IN (SELECT id FROM inbox WHERE set_aside_at IS NULL) AND job IS NOT NULL",
    );
  }

  prune(before: number): void {
    this.store.run("DELETE FROM waits WHERE expires_at < ?", before);
  }

  async #sleep(id: string, until: number, run: Run): Promise<void> {
    const woken = deferred();
    const wake = (): void => woken.resolve();
    // An answer that was given in time may be among what was sent while the bot was down.
    const cancel = this.clock.after(until - this.clock.now(), () => void this.inbox.caughtUp.then(wake));
    run.signal.addEventListener("abort", wake);
    this.#waiters.set(id, { wake, run });
    await woken.promise;
    cancel();
    run.signal.removeEventListener("abort", wake);
    if (this.#waiters.get(id)?.run === run) this.#waiters.delete(id);
    // The module is going away, and the wait stays for its next instance.
    run.signal.throwIfAborted();
  }
}
