import type { Page, Paging } from "../base/page.ts";
import type { Store } from "../db/store.ts";
import type { Actor } from "./operation.ts";
import type { AuditEntry } from "./types/keys.ts";

const KEEP_MS = 180 * 24 * 60 * 60_000;
const MOST_ENTRIES = 50_000;
const PRUNE_EVERY = 100;
const LONGEST_TEXT = 200;
const LONGEST_LIST = 20;

// Only these input fields are logged, so a new field that holds a secret is left out by default.
const FIELDS = [
  ...["id", "ids", "name", "module", "type", "version", "range", "keepData", "inheritData", "from", "to", "bypass"],
  ...["role", "userId", "userIds", "owners", "who", "target", "effect", "duration", "roomId", "prefix", "refusals"],
  ...["plan", "override", "requests", "perSeconds", "banned", "requireSignature", "method", "deviceId", "scope"],
];
const ADDRESSES = ["url", "repository", "homeserver"];
// Fields that are logged only for one operation. In others, `key` is a recovery key and `value` a secret setting.
const OWN_FIELDS: Record<string, string[]> = {
  "config.set": ["key"],
  "config.delegate": ["allowed"],
  "accounts.setEnabled": ["enabled"],
  "messages.send": ["room"],
  "locale.set": ["value"],
};
const RESULT_FIELDS = ["id", "name", "version"];

export interface Act {
  /** The same each time that one step of a handler is run. */
  step: string;
  operation: string;
  actor: Actor;
  input: unknown;
}

function bounded(value: unknown, depth: number): unknown {
  if (typeof value === "string") return value.slice(0, LONGEST_TEXT);
  if (typeof value !== "object" || value === null) return value;
  if (depth > 0) return undefined;
  return Array.isArray(value) ? value.slice(0, LONGEST_LIST).map((item) => bounded(item, 1)) : pick(value, FIELDS, 1);
}

function pick(source: unknown, fields: string[], depth = 0): Record<string, unknown> {
  const given: Record<string, unknown> = Object(source);
  return Object.fromEntries(
    fields.filter((field) => Object.hasOwn(given, field)).map((field) => [field, bounded(given[field], depth)]),
  );
}

/** The input's URLs, cut down to origin and path, since any other part may hold a password or a token. */
function bareAddresses(input: unknown): Record<string, string> {
  const entries = ADDRESSES.flatMap((field) => {
    const text: unknown = Object(input)[field];
    if (typeof text !== "string" || !/^https?:/i.test(text) || !URL.canParse(text)) return [];
    const { origin, pathname } = new URL(text);
    return [[field, (origin + pathname).slice(0, LONGEST_TEXT)]];
  });
  return Object.fromEntries(entries);
}

/** Who did what. */
export class Audit {
  constructor(private readonly store: Store) {}

  /** Recording the same act again updates its one entry, unless that already shows a success. */
  record({ step, operation, actor, input }: Act, outcome: string, result?: unknown): void {
    const fields = [...FIELDS, ...(OWN_FIELDS[operation] ?? [])];
    const details = JSON.stringify({ ...pick(result, RESULT_FIELDS), ...pick(input, fields), ...bareAddresses(input) });
    const row = this.store.get<{ id: number }>(
      `INSERT INTO audit (at, user_id, via, key_id, operation, details, outcome, step) VALUES (?, ?, ?, ?, ?, ?, ?, ?)
       ON CONFLICT (step) DO UPDATE SET outcome = excluded.outcome, details = excluded.details WHERE outcome != 'ok'
       RETURNING id`,
      ...[Date.now(), actor.userId, actor.via, actor.keyId ?? null, operation, details, outcome, step],
    );
    this.store.run("DELETE FROM audit WHERE at < ?", Date.now() - KEEP_MS);
    if (row && row.id % PRUNE_EVERY === 0) this.#trim();
  }

  /** What was done to the named accounts is in the top-level account's log, but is the operator's alone to read. */
  list({ after, limit = 50 }: Paging, { isOperator = true } = {}): Page<AuditEntry> {
    const rows = this.store.all<Omit<AuditEntry, "details"> & { details: string }>(
      `SELECT id, at, user_id AS userId, via, key_id AS keyId, operation, details, outcome
       FROM audit WHERE id < ? AND (? OR operation NOT LIKE 'accounts.%') ORDER BY id DESC LIMIT +?`,
      after === undefined ? Number.MAX_SAFE_INTEGER : Number(after),
      Number(isOperator),
      limit + 1,
    );
    const items = rows.slice(0, limit).map((row) => ({ ...row, details: JSON.parse(row.details) }));
    return { items, next: rows.length > limit ? String(items.at(-1)?.id) : null };
  }

  // Successes and refusals have separate limits, so that a flood of refusals cannot push out the successes.
  #trim(): void {
    for (const kind of ["outcome = 'ok'", "outcome != 'ok'"]) {
      const newestToGo = `SELECT id FROM audit WHERE ${kind} ORDER BY id DESC LIMIT 1 OFFSET ?`;
      this.store.run(`DELETE FROM audit WHERE ${kind} AND id <= (${newestToGo})`, MOST_ENTRIES);
    }
  }
}
