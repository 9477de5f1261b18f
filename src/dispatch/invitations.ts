import { randomUUID } from "node:crypto";
import type { Clock } from "../base/clock.ts";
import { PlainError } from "../base/errors.ts";
import type { Config } from "../config/schema.ts";
import type { Store } from "../db/store.ts";
import type { Access } from "../features/access/access.ts";
import type { Inbox } from "../jobs/inbox.ts";
import type { Job } from "../jobs/job.ts";
import type { Task } from "../jobs/tasks.ts";
import type { Timers } from "../jobs/timers.ts";
import type { Batch, Homeserver } from "../matrix/homeserver.ts";
import { serverOf } from "../matrix/id-parts.ts";
import { withRetries } from "../matrix/retry.ts";
import type { Upgrades } from "../matrix/upgrades.ts";
import type { Reporter } from "../registry/reporter.ts";
import type { Invitation } from "../sdk/operations/membership.ts";
import { mayInvite } from "./invitation-policy.ts";

// Anyone can send invitations, so only the newest are kept.
const MOST_KEPT = 1000;
const FIRST_RETRY_MS = 1000;
const LONGEST_RETRY_MS = 60 * 60_000;
// The first tries often lose a race with the inviting server, which is not worth a warning.
const FAILURES_BEFORE_WARNING = 4;
// About a day's worth. Each start tries once more.
const MOST_FAILURES = 36;

export interface InvitationParts {
  config: Pick<Config, "invitations" | "prefix">;
  store: Store;
  inbox: Inbox;
  timers: Timers;
  homeserver: Homeserver;
  upgrades: Upgrades;
  access: Access;
  reporter: Reporter;
  clock: Clock;
  isPersonal: boolean;
  signal: AbortSignal;
}

const retryTimer = (roomId: string): string => `join ${roomId}`;

/** Keeps the account's pending invitations, and joins the rooms of those that the owner's policy allows. */
export class Invitations {
  constructor(private readonly parts: InvitationParts) {}

  /** In the current transaction. */
  receive({ roomId, inviter, name }: Batch["invites"][number]): void {
    const { store, clock, reporter, config, isPersonal } = this.parts;
    const isNew = this.inviterOf(roomId) !== inviter;
    store.run(
      "INSERT OR REPLACE INTO invitations (room_id, name, inviter, seen_at) VALUES (?, ?, ?, ?)",
      roomId,
      name ?? null,
      inviter,
      clock.now(),
    );
    store.run(
      `DELETE FROM invitations WHERE room_id IN (SELECT room_id FROM invitations ORDER BY seen_at DESC LIMIT -1 OFFSET ${MOST_KEPT})`,
    );
    if (this.#isAllowed(roomId, inviter)) this.queueJoin(roomId, inviter);
    else if (isNew && !isPersonal) {
      const remedy = `To accept it, send ${config.prefix}rooms join ${roomId}; to accept such invitations from now on, add to invitations.from in config.yaml.`;
      store.afterCommit(() =>
        reporter.report("warn", "Keymoji", `An invitation from ${inviter} was ignored. ${remedy}`),
      );
    }
  }

  /** For a start, in the current transaction: the policy may have changed, and a room's server may be back. */
  reconsider(): void {
    for (const { roomId, inviter, isAllowed } of this.list()) if (isAllowed) this.queueJoin(roomId, inviter);
  }

  /** The room has been joined or left, or its invitation was taken back. */
  forget(roomId: string): void {
    if (this.parts.store.run("DELETE FROM invitations WHERE room_id = ?", roomId) > 0)
      this.parts.timers.cancel(retryTimer(roomId));
  }

  /** Newest first. */
  list(): Invitation[] {
    const sql =
      "SELECT room_id AS roomId, name, inviter, seen_at AS at, problem FROM invitations ORDER BY seen_at DESC";
    const rows = this.parts.store.all<Omit<Invitation, "isAllowed">>(sql);
    return rows.map((row) => ({ ...row, isAllowed: this.#isAllowed(row.roomId, row.inviter) }));
  }

  inviterOf(roomId: string): string | undefined {
    return this.parts.store.get<{ inviter: string }>("SELECT inviter FROM invitations WHERE room_id = ?", roomId)
      ?.inviter;
  }

  /** `guide` is a user in the room, through whose server it can be joined. A person chooses their own rooms. */
  queueJoin(roomId: string, guide: string): void {
    if (!this.parts.isPersonal)
      this.parts.inbox.add(`join ${randomUUID()}`, roomId, { kind: "join", roomId, via: [serverOf(guide)] });
  }

  async join(job: Job, task: Extract<Task, { kind: "join" }>): Promise<void> {
    const { homeserver, signal } = this.parts;
    try {
      await job.wait(
        withRetries(() => homeserver.join(task.roomId, task.via), signal),
        "outside",
      );
    } catch (error) {
      if (!(error instanceof PlainError)) throw error;
      await job.steps("").write("failed", () => this.#noteFailure(task, error.message));
    }
  }

  #noteFailure(task: Extract<Task, { kind: "join" }>, problem: string): void {
    const { store, timers, clock, reporter } = this.parts;
    const { roomId } = task;
    const sql = "UPDATE invitations SET failures = failures + 1, problem = ? WHERE room_id = ? RETURNING failures";
    // With no invitation, as for the successor of a private room, trying again is of no use until one comes.
    const failures = store.get<{ failures: number }>(sql, problem, roomId)?.failures ?? MOST_FAILURES;
    const isRetried = failures < MOST_FAILURES;
    if (isRetried)
      timers.set(
        retryTimer(roomId),
        clock.now() + Math.min(FIRST_RETRY_MS * 2 ** (failures - 1), LONGEST_RETRY_MS),
        task,
      );
    if (isRetried && failures !== FAILURES_BEFORE_WARNING) return;
    const text = `The room ${roomId} could not be joined${isRetried ? ", and will be tried again" : ""}: ${problem}`;
    store.afterCommit(() => reporter.report("warn", "Keymoji", text));
  }

  // The successor of a private room needs an invitation, and whoever upgraded the room sends it.
  #isAllowed(roomId: string, inviter: string): boolean {
    const { access, config, upgrades, isPersonal } = this.parts;
    return (
      !isPersonal &&
      (access.isOwner(inviter) || mayInvite(config.invitations.from, inviter) || upgrades.isSuccessor(roomId))
    );
  }
}
