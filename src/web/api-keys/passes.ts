import { randomBytes } from "node:crypto";
import type { Store } from "../../db/store.ts";
import { hashOf, newSecret } from "./tokens.ts";

export const LINK_MINUTES = 15;
export const SESSION_SECONDS = 7 * 24 * 60 * 60;

/** The panel's one-time links, and the sessions that they open. Both are stored hashed. */
export class Passes {
  constructor(private readonly store: Store) {}

  /** A browser sends a host's cookies to all of its ports, so each data folder has its own cookie name. */
  get cookieName(): string {
    const known = this.store.setting<string>("http.cookie");
    const name = known ?? `keymoji_${randomBytes(4).toString("hex")}`;
    if (!known) this.store.setSetting("http.cookie", name);
    return name;
  }

  /** The token is in the URL's fragment, which a browser never sends to a server. */
  newLink(address: string, account?: string): string {
    return `${address}/${account === undefined ? "" : `?account=${account}`}#token=${this.#issue("link", LINK_MINUTES * 60)}`;
  }

  /** Exchanges a link's one-time token for a session token. */
  redeem(token: string): string | undefined {
    const sql = "DELETE FROM panel_passes WHERE hash = ? AND kind = 'link' AND expires_at > ?";
    return this.store.transaction(() =>
      this.store.run(sql, hashOf(token), Date.now()) > 0 ? this.#issue("session", SESSION_SECONDS) : undefined,
    );
  }

  isSession(token: string): boolean {
    const sql = "SELECT 1 FROM panel_passes WHERE hash = ? AND kind = 'session' AND expires_at > ?";
    return this.store.get(sql, hashOf(token), Date.now()) !== undefined;
  }

  end(token: string): void {
    this.store.run("DELETE FROM panel_passes WHERE hash = ?", hashOf(token));
  }

  endAll(): void {
    this.store.run("DELETE FROM panel_passes");
  }

  #issue(kind: "link" | "session", seconds: number): string {
    const token = newSecret();
    this.store.run("DELETE FROM panel_passes WHERE expires_at <= ?", Date.now());
    this.store.run("INSERT INTO panel_passes VALUES (?, ?, ?)", hashOf(token), kind, Date.now() + seconds * 1000);
    return token;
  }
}
