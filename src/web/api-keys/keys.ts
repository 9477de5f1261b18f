import { createHmac, randomBytes } from "node:crypto";
import type { Store } from "../../db/store.ts";
import type { ApiKey, IssuedKey, Plan, RateLimit } from "../../manage/types/keys.ts";
import { hashOf, newSecret } from "./tokens.ts";
import { Users } from "./users.ts";

type Row = Omit<ApiKey, "override" | "requireSignature" | "isUserBanned"> & {
  override: string | null;
  requireSignature: number;
  isUserBanned: number;
};
type Draft = Pick<ApiKey, "name" | "userId" | "plan" | "override" | "requireSignature">;

const SELECT = `SELECT id, name, user_id AS userId, state, plan, override, signs AS requireSignature,
  created_at AS createdAt, last_seen_at AS lastSeenAt, last_client AS lastClient,
  user_id IN (SELECT user_id FROM api_users WHERE banned) AS isUserBanned FROM api_keys`;
const PLANS = "SELECT name, requests, per_seconds AS perSeconds FROM plans";

const fromRow = (row: Row): ApiKey => ({
  ...row,
  override: row.override === null ? null : (JSON.parse(row.override) as RateLimit),
  requireSignature: row.requireSignature === 1,
  isUserBanned: row.isUserBanned === 1,
});

/**
 * The secret needs both the token and the stored salt, so neither an intercepted token nor a copy of the database is
 * enough.
 */
function signingSecretOf(token: string, salt: string): string {
  return createHmac("sha256", salt).update(token).digest("base64url");
}

/** The API keys. Nothing is cached, so a change by another process holds from the next request. */
export class Keys {
  constructor(private readonly store: Store) {}

  list(): ApiKey[] {
    return this.store.all<Row>(`${SELECT} ORDER BY rowid`).map(fromRow);
  }

  get(id: string): ApiKey | undefined {
    const row = this.store.get<Row>(`${SELECT} WHERE id = ?`, id);
    return row && fromRow(row);
  }

  /** The key that has, or once had, this token. */
  holding(token: string): { key: ApiKey; isCurrent: boolean; signingSecret: string } | undefined {
    const sql = "SELECT key_id AS id, salt, is_current AS current FROM api_tokens WHERE hash = ?";
    const row = this.store.get<{ id: string; salt: string; current: number }>(sql, hashOf(token));
    const key = row && this.get(row.id);
    return key && { key, isCurrent: row.current === 1, signingSecret: signingSecretOf(token, row.salt) };
  }

  create(draft: Draft): IssuedKey {
    const id = randomBytes(6).toString("hex");
    const isUserBanned = new Users(this.store).get(draft.userId).banned;
    const unused = { createdAt: Date.now(), lastSeenAt: null, lastClient: null };
    const key: ApiKey = { id, ...draft, state: "active", isUserBanned, ...unused };
    const sql = "INSERT INTO api_keys (id, name, user_id, plan, signs, created_at) VALUES (?, ?, ?, ?, ?, ?)";
    this.store.run(sql, id, key.name, key.userId, key.plan, Number(key.requireSignature), key.createdAt);
    return this.issue(this.save(key));
  }

  save(key: ApiKey): ApiKey {
    const sql = "UPDATE api_keys SET state = ?, plan = ?, override = ? WHERE id = ?";
    this.store.run(sql, key.state, key.plan, key.override && JSON.stringify(key.override), key.id);
    return key;
  }

  /** Gives the key a token, in place of any that it had. */
  issue(key: ApiKey): IssuedKey {
    const [token, salt] = [`km_${key.id}_${newSecret()}`, newSecret()];
    this.store.run("UPDATE api_tokens SET is_current = 0 WHERE key_id = ?", key.id);
    this.store.run("INSERT INTO api_tokens VALUES (?, ?, ?, 1)", hashOf(token), key.id, salt);
    return { ...key, token, signingSecret: key.requireSignature ? signingSecretOf(token, salt) : undefined };
  }

  markSeen(id: string, client: string): void {
    this.store.run("UPDATE api_keys SET last_seen_at = ?, last_client = ? WHERE id = ?", Date.now(), client, id);
  }

  /** False when the key has used the nonce already. */
  spendNonce(id: string, nonce: string, keepUntil: number): boolean {
    this.store.run("DELETE FROM api_nonces WHERE expires_at < ?", Date.now());
    return this.store.run("INSERT OR IGNORE INTO api_nonces VALUES (?, ?, ?)", id, nonce, keepUntil) > 0;
  }
}

export const DEFAULT_PLAN = "default";

/** Named rate limits. */
export class Plans {
  constructor(private readonly store: Store) {}

  list(): Plan[] {
    return this.store.all<Plan>(`${PLANS} ORDER BY name`);
  }

  get(name: string): Plan | undefined {
    return this.store.get<Plan>(`${PLANS} WHERE name = ?`, name);
  }

  /** The limit that holds for a key or a user, if any does. */
  limitOf({ plan, override }: { plan: string | null; override: RateLimit | null }): RateLimit | undefined {
    return override ?? (plan === null ? undefined : this.get(plan));
  }

  set({ name, requests, perSeconds }: Plan): void {
    const sql = `INSERT INTO plans VALUES (?, ?, ?)
      ON CONFLICT DO UPDATE SET requests = excluded.requests, per_seconds = excluded.per_seconds`;
    this.store.run(sql, name, requests, perSeconds);
  }

  remove(name: string): void {
    this.store.run("UPDATE api_keys SET plan = ? WHERE plan = ?", DEFAULT_PLAN, name);
    this.store.run("DELETE FROM plans WHERE name = ?", name);
  }
}
