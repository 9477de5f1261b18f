import { createHash } from "node:crypto";
import * as z from "zod";
import { PlainError } from "../../base/errors.ts";
import type { Config } from "../../config/schema.ts";
import { isDiskTrouble, type Store } from "../../db/store.ts";

export const sessionSchema = z.object({
  homeserver: z.url({ protocol: /^https?$/ }),
  userId: z.string(),
  /** Some tokens, such as an application service's, belong to no device. */
  deviceId: z.string().optional(),
  accessToken: z.string(),
  refreshToken: z.string().optional(),
  /** Set when an OAuth server issued the tokens, and so refreshes and revokes them. */
  oauth: z.object({ clientId: z.string(), tokenEndpoint: z.url(), revocationEndpoint: z.url().optional() }).optional(),
  /** Keymoji made this device. A borrowed token's device is someone else's to sign out. */
  isOwn: z.boolean().optional(),
});

/** A signed-in device. */
export type Session = z.output<typeof sessionSchema>;
export type Tokens = Pick<Session, "accessToken" | "refreshToken">;

/** A session that has ended loses its tokens, and stays to say whose data folder this is. */
interface StoredSession extends Omit<Session, "accessToken"> {
  accessToken?: string | undefined;
  /** A hash of `matrix.accessToken` as it was at the time. Only a token that was set later takes this session's place. */
  configToken?: string | undefined;
  /** The tokens expired but the device stands, so that signing in to it again keeps its keys. */
  isResumable?: boolean | undefined;
}

/** A data folder, and the config that it is used with. */
export interface Folder {
  config: Config;
  store: Store;
}

export const SESSION_KEY = "session";

export function storedSession(store: Store): StoredSession | undefined {
  return store.setting<StoredSession>(SESSION_KEY);
}

/** The stored session, unless it has ended. */
export function liveSession({ config, store }: Folder): Session | undefined {
  const stored = storedSession(store);
  if (stored?.accessToken === undefined) return undefined;
  return sessionSchema.parse({ ...stored, homeserver: config.matrix.homeserver ?? stored.homeserver });
}

/** The device that a new sign-in should take up again, if any. */
export function resumableDevice(store: Store): string | undefined {
  const stored = storedSession(store);
  return stored?.isResumable && stored.isOwn ? stored.deviceId : undefined;
}

/** Whether `matrix.accessToken` was set, or changed, after the stored session began. */
export function hasNewToken({ config, store }: Folder): boolean {
  const token = config.matrix.accessToken;
  const stored = storedSession(store);
  return token !== undefined && token !== stored?.accessToken && hashOf(token) !== stored?.configToken;
}

/** Refuses an account that the data folder or the config is not for. */
export function checkAccount({ config, store }: Folder, userId: string): void {
  const owner = storedSession(store)?.userId;
  if (owner !== undefined && !isSameUser(owner, userId)) {
    throw new PlainError(
      `The data folder ${config.dataDir} belongs to ${owner}, not ${userId}; set a different dataDir for this account.`,
    );
  }
  const configured = config.matrix.userId;
  if (configured !== undefined && !isSameUser(configured, userId)) {
    throw new PlainError(
      `That would have signed in ${userId}, but matrix.userId is ${configured}; make the two agree.`,
    );
  }
}

/** Refuses a homeserver other than the config's, which wins at each start and would be sent the token. */
export function checkHomeserver({ matrix }: Config, homeserver: string): void {
  const configured = matrix.homeserver?.replace(/\/+$/, "");
  if (configured !== undefined && homeserver !== configured)
    throw new PlainError(
      `The homeserver is ${homeserver}, but matrix.homeserver is ${configured}; make the two agree.`,
    );
}

/** Another device's keys go in the same transaction, as they are of no use to this one. */
export async function saveSession({ config, store }: Folder, session: Session, alongside?: () => void): Promise<void> {
  const token = config.matrix.accessToken;
  await store.durably(() => {
    if (storedSession(store)?.deviceId !== session.deviceId) emptyTables(store, keyTables(store));
    store.setSetting(SESSION_KEY, { ...session, configToken: token && hashOf(token) });
    alongside?.();
  });
  try {
    // A checkpoint reaches the disk itself. A power cut that undid a refresh would leave only a spent token.
    store.get("PRAGMA wal_checkpoint(PASSIVE)");
  } catch (error) {
    if (!isDiskTrouble(error)) throw error;
  }
}

/** Forgets the tokens. `expired` leaves the device to be resumed, and `signed out` forgets its keys too. */
export function endSession(store: Store, how: "expired" | "revoked" | "signed out"): Promise<void> {
  return store.durably(() => {
    const stored = storedSession(store);
    const ended = { accessToken: undefined, refreshToken: undefined, isResumable: how === "expired" };
    if (stored) store.setSetting(SESSION_KEY, { ...stored, ...ended });
    if (how === "signed out") emptyTables(store, keyTables(store));
  });
}

/** The tables that hold a device's encryption state. */
export function keyTables(store: Store): string[] {
  const sql = "SELECT name FROM sqlite_schema WHERE type = 'table' AND name GLOB 'crypto_*'";
  return store.all<{ name: string }>(sql).map(({ name }) => name);
}

/** For use in a transaction, for the rest of which rows may come and go in any order. */
export function emptyTables(store: Store, tables: string[]): void {
  store.run("PRAGMA defer_foreign_keys = ON");
  for (const table of tables) store.run(`DELETE FROM "${table}"`);
}

// Homeservers accept a name in any letter case, and answer with their own spelling.
function isSameUser(one: string, other: string): boolean {
  return one.toLowerCase() === other.toLowerCase();
}

function hashOf(token: string): string {
  return createHash("sha256").update(token).digest("base64url");
}
