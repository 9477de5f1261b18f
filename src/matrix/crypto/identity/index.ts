import { deferred } from "../../../base/async.ts";
import { messageOf, PlainError } from "../../../base/errors.ts";
import type { DeviceInfo } from "../../../sdk/operations/devices.ts";
import { RequestFailure, type RoomEvent } from "../../homeserver.ts";
import type { AccountIdentity } from "../../identity.ts";
import { retryDelay } from "../../retry.ts";
import { listDevices } from "./devices.ts";
import type { IdentityParts } from "./own-keys.ts";
import { Signing } from "./signing.ts";
import { Verifications } from "./verifications.ts";

/** The account's cross-signing identity, and this device's standing in it. */
export class Identity implements AccountIdentity {
  readonly verifications: Verifications;
  readonly #signing: Signing;
  /** When to next try to get the device signed. Infinity while an attempt is under way, and after the final one. */
  #settleAt = 0;
  #failures = 0;
  #lacksKey = false;
  #lentPassword: string | undefined;
  /** Resolves when the attempts to get the device signed have ended, in success or failure. */
  readonly #settled = deferred();
  #outcome: { problem?: string } | undefined;

  constructor(private readonly parts: IdentityParts) {
    parts.secrets.add(parts.config.matrix.recoveryKey);
    this.#signing = new Signing(parts);
    this.verifications = new Verifications(parts, this.#signing);
  }

  /** Never rejects, and calls may overlap. */
  async afterSync(toDevice: unknown[], roomEvents: RoomEvent[]): Promise<void> {
    // All three queue for their locks synchronously, which keeps the events of successive syncs in order.
    const results = await Promise.allSettled([
      Date.now() >= this.#settleAt && this.#settle(),
      this.verifications.afterSync(toDevice, roomEvents),
      this.#lacksKey && toDevice.length > 0 && this.#useSharedKey(),
    ]);
    for (const result of results) if (result.status === "rejected") this.#warn(result.reason);
  }

  get standing(): AccountIdentity["standing"] {
    const { hasIdentity, isSigned } = this.#signing.published;
    if (!this.#outcome) return { state: "pending" };
    if (isSigned) return { state: "signed" };
    return hasIdentity ? { state: "unsigned" } : { state: "off", problem: this.#outcome.problem };
  }

  async borrow(password: string): Promise<void> {
    this.#lentPassword = password;
    await this.#settled.promise;
    // The last attempt may have needed the password before it was given here, so try once more.
    if (this.standing.state === "off") await this.#settle().catch((error: unknown) => this.#warn(error));
    this.#lentPassword = undefined;
  }

  devices(): Promise<DeviceInfo[]> {
    return this.parts.machine.exclusive(() => listDevices(this.parts));
  }

  /** Asks the homeserver, since nothing is known yet at a start, and another device may sign this one at any time. */
  async isSigned(): Promise<boolean> {
    const signing = this.#signing;
    return (await this.parts.machine.exclusive(() => signing.look()).catch(() => signing.published)).isSigned;
  }

  /** Signs this device, given the account's recovery key or passphrase. */
  async recover(typed: string): Promise<void> {
    try {
      await this.parts.machine.exclusive(() => this.#signing.recover(typed));
      this.#lacksKey = false;
    } catch (error) {
      throw error instanceof PlainError ? new PlainError(`That key cannot be used, as ${error.message}.`) : error;
    }
  }

  async #settle(): Promise<void> {
    this.#settleAt = Number.POSITIVE_INFINITY;
    this.#outcome = undefined;
    try {
      await this.parts.machine.exclusive(async () => {
        try {
          await this.#signing.settle(() => this.#lentPassword);
        } finally {
          this.#lacksKey = !(await this.#signing.hasKey());
        }
      });
      this.#conclude({});
    } catch (error) {
      const delay = error instanceof RequestFailure ? retryDelay(error, ++this.#failures) : undefined;
      if (delay === undefined) {
        this.#conclude({ problem: `Cross-signing is not complete: ${messageOf(error)}.` });
        throw error;
      }
      this.#settleAt = Date.now() + delay;
      this.parts.log.debug(`Cross-signing is put off: ${messageOf(error)}`);
    }
  }

  #conclude(outcome: { problem?: string }): void {
    this.#outcome = outcome;
    this.#settled.resolve();
  }

  /** After a verification the machine asks the other device for the signing keys, which come as to-device events. */
  #useSharedKey(): Promise<void> {
    return this.parts.machine.exclusive(async () => {
      if (!this.#lacksKey || !(await this.#signing.hasKey())) return;
      this.#lacksKey = false;
      this.parts.log.info("Another device has shared the account's signing keys");
      try {
        if (!(await this.#signing.look()).isSigned) await this.#signing.sign();
      } catch (error) {
        if (!(error instanceof RequestFailure)) throw error;
        this.#settleAt = 0;
      }
    });
  }

  #warn(error: unknown): void {
    const { store, log } = this.parts;
    // Work that the bot's stop cuts short goes on at the next start.
    if (store.isOpen) log.warn(`Cross-signing is not complete: ${messageOf(error)}.`);
  }
}
