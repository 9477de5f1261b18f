import * as z from "zod";
import { PlainError } from "../../../base/errors.ts";
import { jsonObject, unlessMissing } from "../../client/answers.ts";
import { type Client, endpoint } from "../../client/client.ts";
import type { Content } from "../../homeserver.ts";
import { describeKey, descriptionSchema, keysFrom, seal, sealedSchema, unseal } from "./secret-cipher.ts";

const DEFAULT_KEY = "m.secret_storage.default_key";
const USES = ["master", "self_signing", "user_signing"] as const;

type Use = (typeof USES)[number];

/** The private cross-signing keys, in base64. */
export type SigningKeys = Partial<Record<Use, string | undefined>>;

const secretName = (use: Use): string => `m.cross_signing.${use}`;
const keyName = (keyId: string): string => `m.secret_storage.key.${keyId}`;

/** The account's private cross-signing keys, as they lie encrypted in its account data. */
export class SecretStorage {
  constructor(
    private readonly client: Client,
    private readonly userId: string,
  ) {}

  /** Whether anything that `write` would replace belongs to a key other than `ownKeyId`. */
  async isTaken(ownKeyId: string | undefined): Promise<boolean> {
    const { key } = await this.#get(DEFAULT_KEY);
    const keyIds = [key ?? [], ...(await Promise.all(USES.map((use) => this.#copies(use)))).map(Object.keys)].flat();
    return keyIds.some((keyId) => keyId !== ownKeyId);
  }

  async write(keyId: string, key: Uint8Array, secrets: SigningKeys): Promise<void> {
    await this.#put(keyName(keyId), describeKey(key));
    for (const use of USES) {
      const secret = secrets[use];
      if (secret === undefined) throw new Error(`The ${use} key is missing`);
      await this.#put(secretName(use), { encrypted: { [keyId]: seal(key, secretName(use), secret) } });
    }
    // Last, so that no client finds a storage that is half written.
    await this.#put(DEFAULT_KEY, { key: keyId });
  }

  /** Opens the storage with a recovery key or a passphrase. */
  async read(typed: string): Promise<SigningKeys> {
    const keyIds = Object.keys(await this.#copies("self_signing"));
    if (keyIds.length === 0) throw new PlainError(`${this.userId} keeps no signing keys under a recovery key`);
    const stored = await Promise.all(USES.map(async (use) => ({ use, copies: await this.#copies(use) })));
    for (const keyId of keyIds) {
      const description = descriptionSchema.safeParse(await this.#get(keyName(keyId))).data;
      if (!description) continue;
      for await (const key of keysFrom(typed, description)) {
        const secrets: SigningKeys = {};
        for (const { use, copies } of stored) {
          const sealed = sealedSchema.safeParse(copies[keyId]).data;
          secrets[use] = sealed && unseal(key, secretName(use), sealed);
        }
        if (secrets.self_signing !== undefined) return secrets;
      }
    }
    throw new PlainError(`it is not the recovery key or passphrase of ${this.userId}`);
  }

  /** A secret's encrypted copies, by the id of their key. */
  async #copies(use: Use): Promise<Content> {
    return jsonObject.safeParse((await this.#get(secretName(use))).encrypted).data ?? {};
  }

  // Account data cannot be deleted, so clients empty it: absent and empty mean the same.
  async #get(type: string): Promise<Content> {
    return (await unlessMissing(this.client.call(jsonObject, "GET", this.#path(type)))) ?? {};
  }

  async #put(type: string, body: object): Promise<void> {
    await this.client.call(z.unknown(), "PUT", this.#path(type), { body });
  }

  #path(type: string): string {
    return endpoint`/client/v3/user/${this.userId}/account_data/${type}`;
  }
}
