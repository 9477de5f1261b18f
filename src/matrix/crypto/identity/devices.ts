import type { Device } from "@matrix-org/matrix-sdk-crypto-wasm";
import * as z from "zod";
import type { DeviceInfo } from "../../../sdk/operations/devices.ts";
import { endpoint } from "../../client/client.ts";
import { fetchOwnKeys, type IdentityParts } from "./own-keys.ts";

const devicesAnswer = z.object({
  devices: z.array(z.object({ device_id: z.string(), display_name: z.string().nullish() })),
});

/** The account's devices, the bot's first. Call it inside `exclusive`. */
export async function listDevices(parts: IdentityParts): Promise<DeviceInfo[]> {
  const { olm } = parts.machine;
  const { devices } = await parts.client.call(devicesAnswer, "GET", endpoint`/client/v3/devices`);
  const { isSigned } = await fetchOwnKeys(parts);
  const known = (await olm.getUserDevices(olm.userId)).devices();
  const keyed = new Map(known.map((device) => [device.deviceId.toString(), device]));
  return devices
    .map(({ device_id: id, display_name: name }): DeviceInfo => {
      const isCurrent = id === olm.deviceId.toString();
      const ownTrust = isSigned ? "signed" : "unverified";
      return { id, name: name ?? undefined, isCurrent, trust: isCurrent ? ownTrust : trustOf(keyed.get(id)) };
    })
    .sort((one, other) => Number(other.isCurrent) - Number(one.isCurrent));
}

function trustOf(device: Device | undefined): DeviceInfo["trust"] {
  if (!device) return "unencrypted";
  if (device.isCrossSignedByOwner()) return "signed";
  return device.isVerified() ? "verified" : "unverified";
}
