import type { DeviceInfo, VerificationInfo } from "../sdk/operations/devices.ts";

/** What the rest of the bot may ask about the account's devices and their trust. */
export interface AccountIdentity {
  /** `off`: the account has no cross-signing identity, and `problem` says why none could be made. */
  readonly standing: { state: "off" | "pending" | "signed" | "unsigned"; problem?: string | undefined };
  readonly verifications: {
    open(asker: string, deviceId: string | undefined, prefix: string): Promise<VerificationInfo>;
    follow(id: string): Promise<VerificationInfo>;
    confirm(id: string, matches: boolean): Promise<VerificationInfo>;
  };
  devices(): Promise<DeviceInfo[]>;
  /** Signs this device with the keys that a recovery key or passphrase unlocks. */
  recover(typed: string): Promise<void>;
  /** Some homeservers publish an identity only for the account's password. Resolves once that is needed no more. */
  borrow(password: string): Promise<void>;
}
