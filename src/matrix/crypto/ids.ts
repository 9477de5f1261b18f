import { type Device, UserId } from "@matrix-org/matrix-sdk-crypto-wasm";

export function idOf(device: Device): string {
  return device.deviceId.toString();
}

/**
 * Converts the valid ids to the Olm machine's `UserId`. A call into the machine frees the objects that it is given, so
 * make a new list for each call.
 */
export function userIds(ids: Iterable<string>): UserId[] {
  return [...ids].flatMap((id) => {
    try {
      return new UserId(id);
    } catch {
      return [];
    }
  });
}
