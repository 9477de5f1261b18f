import type { DeviceInfo, OpenedVerification, VerificationInfo } from "../sdk/operations/devices.ts";

/** What the rest of the bot may ask about the account's devices and their trust. */
export interface AccountIdentity {
  /** `off`: the account has no cross-signing identity, and `problem` says why none could be made. */
  readonly standing: { state: "off" | "pending" | "signed" | "unsigned"; problem?: string | undefined };
  readonly verifications: {
    open(asker: string, deviceId: string | undefined, prefix: string): Promise<OpenedVerification>;
    follow(id: string): Promise<VerificationInfo>;
    confirm(id: string, matches: boolean): Promise<VerificationInfo>;
  };
  devices(): Promise<DeviceInfo[]>;
  /** Signs this device with the keys that a recovery key or passphrase unlocks. */
  recover(typed: string): Promise<void>;
  /**
   * Lends the account's password for cross-signing set-up, since some homeservers require it to publish an identity.
   * Resolves once it is no longer needed.
   */
  borrow(password: string): Promise<void>;
}
