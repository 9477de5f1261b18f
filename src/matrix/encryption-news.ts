/** A device has asked the bot for an emoji verification, which needs an owner's answer. */
export interface VerificationAsked {
  kind: "verification";
  userId: string;
  deviceId: string;
  /** Known if the request was made in a room. */
  roomId?: string;
}

/** An encrypted message cannot be read, because its key was withheld or has not come. */
export interface KeyMissing {
  kind: "missing key";
  roomId: string;
  eventId: string;
  sender: string;
  /** Why the sender's client withheld the key, such as `m.unverified`. Undefined if it simply never came. */
  withheldCode: string | undefined;
  /** Whether the account's identity has signed the bot's device. Given only with `m.unverified`. */
  isSigned?: boolean | undefined;
}

/** What happens beneath the `Homeserver` interface that people should hear of in chat. */
export type EncryptionNews = VerificationAsked | KeyMissing;
