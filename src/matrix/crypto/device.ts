import * as z from "zod";
import { PlainError } from "../../base/errors.ts";
import type { Logger } from "../../base/log.ts";
import type { Store } from "../../db/store.ts";
import type { Account } from "../auth/account.ts";
import type { OutageBackoff } from "../client/backoff.ts";
import { endpoint } from "../client/client.ts";
import { RequestFailure } from "../homeserver.ts";
import type { KeyStore } from "./key-store.ts";

interface DeviceParts {
  store: Store;
  log: Logger;
  backoff: OutageBackoff;
  /** Called as soon as the device is replaced, since every later request must use the new one. */
  onReplaced(account: Account): void;
}

const deviceKeys = z.object({ keys: z.record(z.string(), z.string()) });
const keysAnswer = z.object({ device_keys: z.record(z.string(), z.record(z.string(), z.unknown())) });

/**
 * Opens the key store of the account's device, after checking that the homeserver has no different keys for it. If it
 * has, the keys were lost or belong to another client, so that device is left alone and a new one signed in. Undefined
 * when encryption is not possible.
 */
export async function claimDevice(account: Account, parts: DeviceParts): Promise<KeyStore | undefined> {
  const { store, log, backoff } = parts;
  const { userId, deviceId } = account;
  if (deviceId === undefined) {
    log.warn("The access token belongs to no device, so encrypted rooms are ignored; sign in with keymoji login");
    return undefined;
  }
  const published = await backoff.retry(() => publishedKey(account, deviceId, store));
  if (published === "unsupported") {
    log.info("The homeserver does not offer encryption, so encrypted rooms are ignored");
    return undefined;
  }
  const { holdsKeysOf, openKeyStore } = await import("./key-store.ts");
  if (published === undefined || holdsKeysOf(store, deviceId)) {
    const keys = await openKeyStore(store, userId, deviceId);
    if (published === undefined || published.ed25519 === keys.olm.identityKeys.ed25519.toBase64()) return keys;
    keys.olm.close();
  }

  const problem = `The encryption keys of the device ${deviceId} are not in the data folder`;
  const fresh = await account.replaceDevice();
  if (!fresh || fresh.deviceId === deviceId) {
    throw new PlainError(
      `${problem}: they were lost, or its access token is another client's. Restore the folder, or get a new device with keymoji login, matrix.password or a new matrix.accessToken.`,
    );
  }
  log.warn(`${problem}, so Keymoji goes on as the new device ${fresh.deviceId}`);
  parts.onReplaced(fresh);
  return claimDevice(fresh, parts);
}

async function publishedKey(
  { client, userId }: Account,
  deviceId: string,
  store: Store,
): Promise<{ ed25519: string | undefined } | "unsupported" | undefined> {
  try {
    const body = { device_keys: { [userId]: [deviceId] } };
    const answer = await client.call(keysAnswer, "POST", endpoint`/client/v3/keys/query`, { body });
    const device = deviceKeys.safeParse(answer.device_keys[userId]?.[deviceId]).data;
    return device && { ed25519: device.keys[`ed25519:${deviceId}`] };
  } catch (error) {
    // If encryption has worked before, "unrecognised" is a temporary fault and is retried: syncing without encryption
    // would throw room keys away.
    const isUnknown = error instanceof RequestFailure && error.details.errcode === "M_UNRECOGNIZED";
    if (isUnknown && !store.get("SELECT 1 FROM crypto_device")) return "unsupported";
    throw error;
  }
}
