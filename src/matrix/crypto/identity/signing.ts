import { PlainError } from "../../../base/errors.ts";
import { createIdentity, forgetDraft } from "./bootstrap.ts";
import { fetchOwnKeys, type IdentityParts } from "./own-keys.ts";
import { SecretStorage } from "./secret-storage.ts";

/** Gets the bot's device signed by the account's identity. Call its methods inside `exclusive`. */
export class Signing {
  /** What the homeserver held when it was last asked. */
  published = { hasIdentity: false, isSigned: false };

  constructor(private readonly parts: IdentityParts) {}

  /**
   * Gets the device signed, as far as that is possible without a person. Throws a `PlainError` that says why it is not.
   */
  async settle(lentPassword: () => string | undefined): Promise<void> {
    const { machine, config, store } = this.parts;
    // The device's keys must be published before they can be signed.
    await machine.flush();
    let published = await this.look();
    if (!published.hasIdentity) {
      await createIdentity(this.parts, lentPassword);
      published = await this.look();
    }
    if (published.hasIdentity) await forgetDraft(store);
    if (await this.hasKey()) return published.isSigned ? undefined : this.sign();
    const { recoveryKey } = config.matrix;
    if (recoveryKey !== undefined) {
      return this.recover(recoveryKey).catch((error: unknown) => {
        if (!(error instanceof PlainError)) throw error;
        throw new PlainError(`matrix.recoveryKey cannot be used, as ${error.message}; ${this.#advice("correct it")}`);
      });
    }
    if (!published.isSigned) throw new PlainError(this.#advice("set matrix.recoveryKey to the account's recovery key"));
  }

  async look(): Promise<Signing["published"]> {
    this.published = await fetchOwnKeys(this.parts);
    return this.published;
  }

  /** Whether the machine holds the key that signs devices. It drops one that the account has replaced. */
  async hasKey(): Promise<boolean> {
    return (await this.parts.machine.olm.crossSigningStatus()).hasSelfSigning;
  }

  /** Takes the signing keys from secret storage, and signs the device. */
  async recover(typed: string): Promise<void> {
    const { machine, client } = this.parts;
    const keys = await new SecretStorage(client, machine.olm.userId.toString()).read(typed);
    // The machine accepts only private keys that match the public ones it knows.
    await fetchOwnKeys(this.parts);
    const status = await machine.olm
      .importCrossSigningKeys(keys.master, keys.self_signing, keys.user_signing)
      .catch(() => undefined);
    if (!status?.hasSelfSigning) throw new PlainError("the keys that it opens are not the account's present identity");
    await this.sign();
  }

  async sign(): Promise<void> {
    const { machine, log } = this.parts;
    const { olm } = machine;
    const device = await olm.getDevice(olm.userId, olm.deviceId);
    if (device) await machine.send(await device.verify());
    // The homeserver answers with success even when it rejects a signature, so the result is read back.
    if (!(await this.look()).isSigned) throw new PlainError("the homeserver did not accept the signature");
    log.info({ deviceId: olm.deviceId.toString() }, "This device is signed by the account's identity");
  }

  #advice(first: string): string {
    return `${first}, or send ${this.parts.config.prefix}verify to compare emoji with another of its devices`;
  }
}
