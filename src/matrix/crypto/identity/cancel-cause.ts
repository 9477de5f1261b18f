import type { CancelInfo } from "@matrix-org/matrix-sdk-crypto-wasm";
import type { CancelCause } from "../../../sdk/operations/devices.ts";

const BY_CODE = new Map<string, CancelCause>([
  ["m.mismatched_sas", "emojiMismatch"],
  ["m.key_mismatch", "keyMismatch"],
  ["m.mismatched_commitment", "keyMismatch"],
  ["m.timeout", "timeout"],
  ["m.accepted", "answeredElsewhere"],
]);

/** Each cause as the log gives it. */
export const CANCEL_REASONS: Record<CancelCause, string> = {
  emojiMismatch: "the emoji did not match",
  keyMismatch: "the keys did not match",
  timeout: "it ran out of time",
  otherSide: "the other side ended it",
  answeredElsewhere: "another device answered the request",
  overlap: "another one with the same user began",
};

/** Why the Olm machine holds a verification to be cancelled, if it says. */
export function cancelCauseOf(info: CancelInfo | undefined): CancelCause | undefined {
  if (!info) return undefined;
  const code = info.cancelCode();
  if (!info.cancelledbyUs()) return BY_CODE.get(code) ?? "otherSide";
  // The machine uses this code on its own only to cancel two verifications with one user.
  return code === "m.user" ? "overlap" : BY_CODE.get(code);
}
