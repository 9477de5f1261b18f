import { UserId } from "@matrix-org/matrix-sdk-crypto-wasm";
import * as z from "zod";
import type { Logger } from "../../../base/log.ts";
import type { Secrets } from "../../../base/secrets.ts";
import type { Config } from "../../../config/schema.ts";
import type { Store } from "../../../db/store.ts";
import { shaped } from "../../client/answers.ts";
import type { Client } from "../../client/client.ts";
import type { EncryptionNews } from "../../encryption-news.ts";
import { RequestFailure } from "../../homeserver.ts";
import type { DeviceLookups } from "../device-lookups.ts";
import type { CryptoMachine } from "../machine.ts";

export interface IdentityParts {
  machine: CryptoMachine;
  lookups: DeviceLookups;
  client: Client;
  config: Config;
  store: Store;
  log: Logger;
  secrets: Secrets;
  tell(news: EncryptionNews): void;
}

const byId = <T>(value: z.ZodType<T>): z.ZodType<Record<string, T>> => z.record(z.string(), value).default({});

const keysAnswer = z.object({
  failures: byId(z.unknown()),
  device_keys: z.record(z.string(), byId(z.object({ signatures: byId(byId(z.string())) }))),
  master_keys: byId(z.unknown()),
  self_signing_keys: byId(z.object({ keys: byId(z.string()) })),
});

/**
 * Refreshes the Olm machine's view of the account, and reports what the homeserver has published. The machine cannot
 * tell that, as it also counts keys and signatures that it has made but not published. Call it inside `exclusive`.
 */
export async function fetchOwnKeys({ machine }: IdentityParts): Promise<{ hasIdentity: boolean; isSigned: boolean }> {
  const { olm } = machine;
  const userId = olm.userId.toString();
  const keys = shaped(keysAnswer, await machine.send(olm.queryKeysForUsers([new UserId(userId)])));
  const devices = keys.device_keys[userId];
  // An answer that leaves the account out must never pass for an account with no identity.
  if (!devices || Object.keys(keys.failures).length > 0)
    throw new RequestFailure("unavailable", "the account's keys were not listed");
  const signatures = devices[olm.deviceId.toString()]?.signatures[userId] ?? {};
  return {
    hasIdentity: keys.master_keys[userId] !== undefined,
    isSigned: Object.keys(keys.self_signing_keys[userId]?.keys ?? {}).some((keyId) => keyId in signatures),
  };
}
