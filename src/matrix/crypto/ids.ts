import { type Device, UserId } from "@matrix-org/matrix-sdk-crypto-wasm";

export function idOf(device: Device): string {
  return device.deviceId.toString();
}

/** The machine's form of each valid id. A call that takes a list uses its items up, so make a new one for each. */
export function userIds(ids: Iterable<string>): UserId[] {
  return [...ids].flatMap((id) => {
    try {
      return new UserId(id);
    } catch {
      return [];
    }
  });
}
