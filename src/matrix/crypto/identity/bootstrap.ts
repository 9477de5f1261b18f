import { randomBytes } from "node:crypto";
import { writeSync } from "node:fs";
import { PlainError } from "../../../base/errors.ts";
import type { Store } from "../../../db/store.ts";
import { isRevoked, jsonObject } from "../../client/answers.ts";
import { endpoint } from "../../client/client.ts";
import { RequestFailure } from "../../homeserver.ts";
import { DRAFT, expectNoKey, holdForPanel } from "./held-key.ts";
import { fetchOwnKeys, type IdentityParts } from "./own-keys.ts";
import { encodeRecoveryKey, KEY_BYTES } from "./recovery-key.ts";
import { SecretStorage } from "./secret-storage.ts";

/**
 * A recovery key, stored only until its identity is published, so that an interrupted set-up resumes with the same key.
 */
interface Draft {
  keyId: string;
  key: string;
  wasShown: boolean;
}

/**
 * Creates a cross-signing identity for an account that has none. Publishing comes last, so whenever the identity
 * exists, its private keys are in secret storage and their recovery key has been shown, or is held for the panel. Call
 * it inside `exclusive`.
 */
export async function createIdentity(parts: IdentityParts, lentPassword: () => string | undefined): Promise<void> {
  const { machine, client, store, secrets } = parts;
  const userId = machine.olm.userId.toString();
  const storage = new SecretStorage(client, userId);
  const earlier = store.setting<Draft>(DRAFT);
  if (await storage.isTaken(earlier?.keyId)) {
    throw new PlainError(
      `${userId} has secret storage but no identity, and Keymoji does not overwrite it; set up cross-signing in another client, then set matrix.recoveryKey`,
    );
  }
  const draft = earlier ?? {
    keyId: randomBytes(16).toString("hex"),
    key: randomBytes(KEY_BYTES).toString("base64"),
    wasShown: false,
  };
  const key = Buffer.from(draft.key, "base64");
  const recoveryKey = encodeRecoveryKey(key);
  secrets.add([recoveryKey, draft.key]);
  await store.durably(() => store.setSetting(DRAFT, draft));

  const { uploadSigningKeysRequest } = await machine.olm.bootstrapCrossSigning(false);
  await machine.save();
  const made = await machine.olm.exportCrossSigningKeys();
  await storage.write(draft.keyId, key, {
    master: made?.masterKey,
    self_signing: made?.self_signing_key,
    user_signing: made?.userSigningKey,
  });
  if (!draft.wasShown) {
    const isHeld = parts.config.http.enabled && (await holdForPanel(store, recoveryKey));
    if (isHeld) parts.log.info("The account's new recovery key waits in the panel");
    else show(userId, recoveryKey);
    await store.durably(() => store.setSetting(DRAFT, { ...draft, wasShown: true }));
  }
  await publish(parts, userId, JSON.parse(uploadSigningKeysRequest.body), lentPassword);
}

export async function forgetDraft(store: Store): Promise<void> {
  if (store.setting(DRAFT)) await store.durably(() => store.setSetting(DRAFT, undefined));
  await store.durably(() => expectNoKey(store));
}

// Writes straight to standard error, because the logger's lines are kept and shown elsewhere. A failed write throws,
// which keeps the identity unpublished.
function show(userId: string, recoveryKey: string): void {
  writeSync(
    2,
    `\nThe recovery key of ${userId} is\n\n    ${recoveryKey}\n\nKeep it safe; it is not shown again. It verifies the account's new devices, in any client or as matrix.recoveryKey.\n\n`,
  );
}

async function publish(
  parts: IdentityParts,
  userId: string,
  keys: object,
  lentPassword: () => string | undefined,
): Promise<void> {
  /** False when the homeserver asks for authentication, or does not accept the one given. */
  async function upload(auth?: object): Promise<boolean> {
    try {
      const body = { ...keys, auth };
      await parts.client.call(jsonObject, "POST", endpoint`/client/v3/keys/device_signing/upload`, { body });
      return true;
    } catch (error) {
      if (error instanceof RequestFailure && error.details.status === 401 && !isRevoked(error)) return false;
      throw error;
    }
  }

  // An application service is never asked for a password, so nothing else would keep it from replacing an identity.
  if (parts.client.actsAs && (await fetchOwnKeys(parts)).hasIdentity) return;
  if (await upload()) return;
  // Check again first: with the password, the upload would also replace an identity that another client has just made.
  if ((await fetchOwnKeys(parts)).hasIdentity) return;
  const password = lentPassword() ?? parts.config.matrix.password;
  const identifier = { type: "m.id.user", user: userId };
  if (password !== undefined && (await upload({ type: "m.login.password", identifier, password }))) return;
  throw new PlainError(
    `the homeserver wants the account's password to set up cross-signing; ${password === undefined ? "set" : "check"} matrix.password`,
  );
}
