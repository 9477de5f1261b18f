import type { Store } from "../../db/store.ts";
import type { ApiUser, RateLimit } from "../../manage/types/keys.ts";

/** The plans, limits and bans that hold for a user over all of their keys. Nothing is cached. */
export class Users {
  constructor(private readonly store: Store) {}

  /** Those with a key that is not revoked, a limit or a ban. */
  list(): ApiUser[] {
    const sql = `SELECT user_id AS userId FROM api_users
      UNION SELECT user_id FROM api_keys WHERE state != 'revoked' ORDER BY 1`;
    return this.store.all<{ userId: string }>(sql).map(({ userId }) => this.get(userId));
  }

  get(userId: string): ApiUser {
    const sql = "SELECT plan, override, banned FROM api_users WHERE user_id = ?";
    const row = this.store.get<{ plan: string | null; override: string | null; banned: number }>(sql, userId);
    const override = row?.override ? (JSON.parse(row.override) as RateLimit) : null;
    return { userId, plan: row?.plan ?? null, override, banned: row?.banned === 1 };
  }

  save(user: ApiUser): ApiUser {
    const { userId, plan, override, banned } = user;
    if (plan === null && override === null && !banned) {
      this.store.run("DELETE FROM api_users WHERE user_id = ?", userId);
    } else {
      const sql = "INSERT OR REPLACE INTO api_users VALUES (?, ?, ?, ?)";
      this.store.run(sql, userId, plan, override && JSON.stringify(override), Number(banned));
    }
    return user;
  }
}
