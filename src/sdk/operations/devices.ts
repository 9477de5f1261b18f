export interface DeviceInfo {
  id: string;
  name?: string | undefined;
  /** Whether it is the bot's own device. */
  isCurrent: boolean;
  /**
   * - `signed`: the account's identity vouches for it, so others see it as verified.
   * - `verified`: not signed, but its emoji were compared with the bot's.
   * - `unencrypted`: it has published no keys.
   */
  trust: "signed" | "verified" | "unverified" | "unencrypted";
}

/**
 * Why a verification was cancelled.
 * - `otherSide`: the other device cancelled it, for none of the other causes.
 * - `answeredElsewhere`: another device of the bot's account took the request.
 * - `overlap`: a second verification with the same user began.
 */
export type CancelCause = "emojiMismatch" | "keyMismatch" | "timeout" | "otherSide" | "answeredElsewhere" | "overlap";

/** One comparison of emoji with another device. */
export interface VerificationInfo {
  id: string;
  userId: string;
  /** Unknown until a device has answered. */
  deviceId?: string | undefined;
  /** `comparing` waits for an owner; `waiting` and `confirmed` wait for the other device. */
  state: "waiting" | "comparing" | "confirmed" | "done" | "cancelled";
  emoji: { symbol: string; name: string }[];
  /** Set if it is `cancelled`, and the cause is known. */
  cause?: CancelCause | undefined;
}

/** The verification that `devices.verify` found or started. */
export interface OpenedVerification extends VerificationInfo {
  /** Whether the bot has sent the request just now, sent it earlier, or received it. */
  request?: "new" | "sent" | "received";
  /** The other verifications that are under way, each with the chat command that shows it. */
  others?: { userId: string; deviceId: string; command: string }[];
}

export interface DeviceOperations {
  "devices.list": (input: object) => DeviceInfo[];
  /** `key` is the account's recovery key or passphrase. It is not kept. */
  "devices.recover": (input: { key: string }) => void;
  /** Gives the verification that is under way, or starts one with another device of the account. */
  "devices.verify": (input: { deviceId?: string | undefined }) => OpenedVerification;
  /** Resolves when the verification no longer waits for the other device. */
  "devices.follow": (input: { id: string }) => VerificationInfo;
  "devices.confirm": (input: { id: string; matches: boolean }) => VerificationInfo;
}
