import {
  type DecryptedRoomEvent,
  DecryptionErrorCode,
  DecryptionSettings,
  type DeviceId,
  MegolmDecryptionError,
  RoomId,
  ShieldStateCode,
  TrustRequirement,
} from "@matrix-org/matrix-sdk-crypto-wasm";
import * as z from "zod";
import { messageOf } from "../../base/errors.ts";
import { jsonObject } from "../client/answers.ts";
import type { RoomEvent } from "../homeserver.ts";
import type { Bridges } from "./bridges.ts";
import { userIds } from "./ids.ts";
import type { CryptoMachine } from "./machine.ts";
import { withPayload } from "./screen.ts";
import type { LookUp } from "./sender-lookups.ts";
import { toWire } from "./wire.ts";

export type Decryption =
  | { kind: "decrypted"; event: RoomEvent }
  /** It may yet be read, once its key has come. `withheldCode` is the sender's reason for not sharing it, if any. */
  | { kind: "no key"; withheldCode: string | undefined }
  /** It may yet be read, once its sender's devices can be looked up. */
  | { kind: "no devices" }
  | { kind: "rejected"; reason: string };

const UNKNOWN_DEVICE: Decryption = {
  kind: "rejected",
  reason:
    "the device that sent it is not one of its sender's; if it is a bridge's, list that account under matrix.bridges",
};
const BRIDGED_OWNER: Decryption = { kind: "rejected", reason: "a bridge encrypted it in an owner's or the bot's name" };
const KEY_MISSING = new Set([DecryptionErrorCode.MissingRoomKey, DecryptionErrorCode.UnknownMessageIndex]);

const payload = z.object({ type: z.string(), content: jsonObject });

/** Decrypts events, and checks that each comes from a device of its sender's, or of a bridge that may speak for them. */
export class Decryptor {
  constructor(
    private readonly machine: CryptoMachine,
    private readonly bridges: Bridges,
  ) {}

  /** Fails only while the homeserver is out of reach. */
  decrypt(event: RoomEvent, lookUp: LookUp): Promise<Decryption> {
    const { machine } = this;
    return machine.exclusive(async () => {
      const first = await this.#attempt(event);
      if (first !== UNKNOWN_DEVICE) return first;
      const keyOwners = [event.sender, ...this.bridges.near(event.sender)];
      await machine.olm.updateTrackedUsers(userIds(keyOwners));
      const result = await machine.whileUnlocked(lookUp(event, keyOwners));
      return result === "found" ? this.#attempt(event) : { kind: "no devices" };
    });
  }

  async #attempt(event: RoomEvent): Promise<Decryption> {
    const { roomId, sender } = event;
    let decrypted: DecryptedRoomEvent | undefined;
    try {
      const settings = new DecryptionSettings(TrustRequirement.Untrusted);
      decrypted = await this.machine.olm.decryptRoomEvent(toWire(event), new RoomId(roomId), settings);
      if (await this.#isFromBridge(sender, decrypted)) {
        if (!this.bridges.maySpeakFor(sender)) return BRIDGED_OWNER;
      } else if (!(await this.#isFromSender(sender, decrypted))) return UNKNOWN_DEVICE;
      const clear = withPayload(event, payload.parse(JSON.parse(decrypted.event)));
      return clear
        ? { kind: "decrypted", event: clear }
        : { kind: "rejected", reason: "it poses as a room's own event" };
    } catch (error) {
      if (!(error instanceof MegolmDecryptionError)) return { kind: "rejected", reason: messageOf(error) };
      return KEY_MISSING.has(error.code)
        ? { kind: "no key", withheldCode: error.withheldCode }
        : { kind: "rejected", reason: error.description };
    } finally {
      decrypted?.free();
    }
  }

  async #isFromBridge(sender: string, decrypted: DecryptedRoomEvent): Promise<boolean> {
    for (const bridge of this.bridges.near(sender)) if (await this.#isFromDeviceOf(bridge, decrypted)) return true;
    return false;
  }

  async #isFromSender(sender: string, decrypted: DecryptedRoomEvent): Promise<boolean> {
    if (decrypted.shieldState(true).code === ShieldStateCode.MismatchedSender) return false;
    return this.#isFromDeviceOf(sender, decrypted, decrypted.senderDevice);
  }

  // The Olm machine accepts keys that a device merely claims for itself, so they are checked here against the user's
  // published device list.
  async #isFromDeviceOf(userId: string, decrypted: DecryptedRoomEvent, deviceId?: DeviceId): Promise<boolean> {
    const { olm } = this.machine;
    const { senderCurve25519Key, senderClaimedEd25519Key } = decrypted;
    const [user] = userIds([userId]);
    if (!user) return false;
    const devices = deviceId ? [await olm.getDevice(user, deviceId)] : (await olm.getUserDevices(user)).devices();
    const isTheirs = devices.some(
      (device) =>
        device?.curve25519Key?.toBase64() === senderCurve25519Key &&
        device.ed25519Key?.toBase64() === senderClaimedEd25519Key,
    );
    for (const device of devices) device?.free();
    return isTheirs;
  }
}
