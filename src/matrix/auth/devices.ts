// Putting a device into a data folder, and taking it out.
import type { Dispatcher } from "undici";
import { PlainError } from "../../base/errors.ts";
import { isRevoked, jsonObject } from "../client/answers.ts";
import { Client, endpoint } from "../client/client.ts";
import { RequestFailure } from "../homeserver.ts";
import { deleteDevice } from "./appservice.ts";
import { postForm } from "./oauth.ts";
import { Renewal } from "./renewal.ts";
import { checkAccount, endSession, type Folder, liveSession, type Session, saveSession } from "./session.ts";

/**
 * Saves a new session as the data folder's. A session for another account is refused, and signed out again. Resolves as
 * `takeOver` does.
 */
export async function adopt(connections: Dispatcher, folder: Folder, session: Session): Promise<string | undefined> {
  try {
    checkAccount(folder, session.userId);
  } catch (error) {
    await retire(connections, session);
    throw error;
  }
  return takeOver(connections, folder, session);
}

/**
 * Saves a session in place of the data folder's previous one. Resolves to a message for the owner if the previous
 * device stays signed in.
 */
export async function takeOver(
  connections: Dispatcher,
  folder: Folder,
  session: Session,
  alongside?: () => void,
): Promise<string | undefined> {
  const old = liveSession(folder);
  // If the new token is for a device that Keymoji created, the device stays marked as Keymoji's own.
  const isSameDevice = old?.deviceId === session.deviceId;
  await saveSession(folder, isSameDevice && old?.isOwn ? { ...session, isOwn: true } : session, alongside);
  return old && !isSameDevice ? retire(connections, old) : undefined;
}

/** Signs the folder's device out on the server, and only then forgets its tokens and keys. */
export async function logOut(connections: Dispatcher, folder: Folder): Promise<void> {
  const session = liveSession(folder);
  try {
    if (session) await signOut(connections, session, (renewed) => saveSession(folder, renewed));
  } catch (error) {
    if (!(error instanceof RequestFailure)) throw error;
    throw new PlainError(
      `The device could not be signed out (${error.message}), so its session is kept; try again, or forget it with "keymoji logout --local".`,
    );
  }
  await endSession(folder.store, "signed out");
}

/** Signs out a device that is of no more use. Resolves to a sentence for the owner if it stays signed in. */
export async function retire(connections: Dispatcher, session: Session): Promise<string | undefined> {
  const left = (why: string): string =>
    `The earlier device ${session.deviceId} is still signed in, as ${why}; remove it in a Matrix client if it is not needed.`;
  if (session.deviceId === undefined) return undefined;
  if (!session.isOwn) return left("Keymoji only borrowed its token");
  try {
    await signOut(connections, session, async () => {});
    return undefined;
  } catch (error) {
    if (!(error instanceof RequestFailure)) throw error;
    return left(`signing it out failed (${error.message})`);
  }
}

async function signOut(
  connections: Dispatcher,
  session: Session,
  save: (renewed: Session) => Promise<void>,
): Promise<void> {
  const { homeserver, oauth, accessToken, refreshToken } = session;
  if (session.isAppservice) return deleteDevice(connections, session);
  if (oauth?.revocationEndpoint) {
    // Matrix requires that revoking either token ends both.
    const hint = refreshToken ? "refresh_token" : "access_token";
    const fields = { token: refreshToken ?? accessToken, token_type_hint: hint, client_id: oauth.clientId };
    await postForm(connections, oauth.revocationEndpoint, fields);
    return;
  }
  const client = new Client(connections, homeserver, new Renewal(connections, session, { save }));
  await client.call(jsonObject, "POST", endpoint`/client/v3/logout`, { body: {} }).catch((error: unknown) => {
    if (!isRevoked(error)) throw error;
  });
}
