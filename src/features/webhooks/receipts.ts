import type { Store } from "../../db/store.ts";
import type { Address } from "./grants.ts";
import type { Reply } from "./reply.ts";

const MOST_PER_ROUTE = 10_000;

export interface Receipt {
  /** Tells a repeated request from another that reuses its key. */
  fingerprint: string;
  jobId: string;
  reply?: Reply | undefined;
}

/**
 * The requests that came with an `Idempotency-Key`, and their replies. Every method works in the current transaction.
 */
export class Receipts {
  constructor(private readonly store: Store) {}

  find({ module, name }: Address, key: string): Receipt | undefined {
    const sql =
      "SELECT fingerprint, job_id AS jobId, reply FROM webhook_receipts WHERE module = ? AND name = ? AND key = ?";
    const row = this.store.get<Omit<Receipt, "reply"> & { reply: string | null }>(sql, module, name, key);
    return row && { ...row, reply: row.reply === null ? undefined : (JSON.parse(row.reply) as Reply) };
  }

  add({ module, name }: Address, key: string, { fingerprint, jobId }: Receipt, now: number): void {
    const columns = "module, name, key, fingerprint, job_id, received_at";
    const insert = `INSERT INTO webhook_receipts (${columns}) VALUES (?, ?, ?, ?, ?, ?)`;
    this.store.run(insert, module, name, key, fingerprint, jobId, now);
    const older = "SELECT seq FROM webhook_receipts WHERE module = ? AND name = ? ORDER BY seq DESC LIMIT -1 OFFSET ?";
    this.store.run(`DELETE FROM webhook_receipts WHERE seq IN (${older})`, module, name, MOST_PER_ROUTE);
  }

  settle(jobId: string, reply: Reply): void {
    this.store.run("UPDATE webhook_receipts SET reply = ? WHERE job_id = ?", JSON.stringify(reply), jobId);
  }

  forget(jobId: string): void {
    this.store.run("DELETE FROM webhook_receipts WHERE job_id = ?", jobId);
  }

  /** Deletes old receipts, except those whose requests are still in the inbox, as after a long downtime. */
  prune(before: number): void {
    const waiting = "SELECT id FROM inbox WHERE set_aside_at IS NULL";
    this.store.run(`DELETE FROM webhook_receipts WHERE received_at < ? AND job_id NOT IN (${waiting})`, before);
  }
}
