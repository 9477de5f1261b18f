import { createHash } from "node:crypto";
import * as z from "zod";
import { PlainError } from "../../base/errors.ts";
import type { Config } from "../../config/schema.ts";
import { isDiskTrouble, type Store } from "../../db/store.ts";

export const sessionSchema = z.object({
  homeserver: z.url({ protocol: /^https?$/ }),
  userId: z.string(),
  /** Some tokens, such as one that a server's admin has made, belong to no device. */
  deviceId: z.string().optional(),
  accessToken: z.string(),
  refreshToken: z.string().optional(),
  /** Set when an OAuth server issued the tokens, and so refreshes and revokes them. */
  oauth: z.object({ clientId: z.string(), tokenEndpoint: z.url(), revocationEndpoint: z.url().optional() }).optional(),
  /** Keymoji created this device. It never signs out, unasked, a device whose token it was only given. */
  isOwn: z.boolean().optional(),
  /** The token is an application service's, with which Keymoji acts as this user and device. */
  isAppservice: z.boolean().optional(),
});

/** A signed-in device. */
export type Session = z.output<typeof sessionSchema>;
export type Tokens = Pick<Session, "accessToken" | "refreshToken">;

/** A session that has ended is kept without its tokens, to record which account the data folder belongs to. */
interface StoredSession extends Omit<Session, "accessToken"> {
  accessToken?: string | undefined;
  /**
   * A hash of `matrix.accessToken` as it was when the session was saved. Only a token that was set later replaces this
   * session.
   */
  configToken?: string | undefined;
  /** The tokens expired but the device still exists, so signing in to it again keeps its keys. */
  isResumable?: boolean | undefined;
}

/** A data folder, and the config that it is used with. */
export interface Folder {
  config: Config;
  store: Store;
}

export const SESSION_KEY = "session";
/** The setting that holds the sync token, which is exported with the session. */
export const SYNC_KEY = "sync";

export function storedSession(store: Store): StoredSession | undefined {
  return store.setting<StoredSession>(SESSION_KEY);
}

/** The stored session, unless it has ended. */
export function liveSession({ config, store }: Folder): Session | undefined {
  const stored = storedSession(store);
  if (stored?.accessToken === undefined) return undefined;
  const accessToken = stored.isAppservice ? appserviceTokenOf(config) : stored.accessToken;
  if (accessToken === undefined) return undefined;
  return sessionSchema.parse({ ...stored, accessToken, homeserver: config.matrix.homeserver ?? stored.homeserver });
}

/** The token is sent only to the homeserver that the config names, never to one that was found or stored. */
export function appserviceTokenOf({ matrix }: Config): string | undefined {
  return matrix.homeserver === undefined ? undefined : matrix.appserviceToken;
}

/** An application service's token opens all its accounts, so it is in no single account's database or export. */
export function storable(session: Session): Session {
  return session.isAppservice ? { ...session, accessToken: "" } : session;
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

/**
 * Refuses a homeserver other than the config's. The config's is used at each start, so it would be sent this one's
 * token.
 */
export function checkHomeserver({ matrix }: Config, homeserver: string): void {
  const configured = matrix.homeserver?.replace(/\/+$/, "");
  if (configured !== undefined && homeserver !== configured)
    throw new PlainError(
      `The homeserver is ${homeserver}, but matrix.homeserver is ${configured}; make the two agree.`,
    );
}

/**
 * Saves the session. If its device is a new one, the old device's encryption keys are deleted in the same transaction.
 */
export async function saveSession({ config, store }: Folder, session: Session, alongside?: () => void): Promise<void> {
  const token = config.matrix.accessToken;
  await store.durably(() => {
    if (storedSession(store)?.deviceId !== session.deviceId) emptyTables(store, keyTables(store));
    store.setSetting(SESSION_KEY, { ...storable(session), configToken: token && hashOf(token) });
    alongside?.();
  });
  try {
    // A checkpoint syncs the commit to disk. Otherwise a power cut could undo a token refresh, and leave only a refresh
    // token that is no longer valid.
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

/**
 * Call it in a transaction. Foreign key checks are deferred until that commits, so rows may be deleted and inserted in
 * any order.
 */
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
