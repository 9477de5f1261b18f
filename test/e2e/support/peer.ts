import { randomUUID } from "node:crypto";
import * as sdk from "@matrix-org/matrix-sdk-crypto-wasm";
import { User } from "./user.ts";

const WAIT_MS = 30_000;
const PATHS = {
  [sdk.RequestType.KeysUpload]: "/keys/upload",
  [sdk.RequestType.KeysQuery]: "/keys/query",
  [sdk.RequestType.KeysClaim]: "/keys/claim",
  [sdk.RequestType.SignatureUpload]: "/keys/signatures/upload",
};
const q = encodeURIComponent;

/** A new device of a user's that can cross-sign, which matrix-nio cannot. It syncs only inside `until`. */
export class Peer {
  /** The types of the events that others have sent it, in rooms as they were on the wire. */
  readonly received = [];
  #since = "";

  private constructor(
    readonly user: User,
    readonly deviceId: string,
    readonly olm: sdk.OlmMachine,
  ) {}

  /** A new device that has no keys yet. */
  static async login(owner: User) {
    const login = { type: "m.login.password", identifier: { type: "m.id.user", user: owner.id } };
    const { access_token, device_id } = await owner.request("POST", "/login", { ...login, password: owner.password });
    return { user: new User(owner.server, owner.id, owner.password, access_token), deviceId: device_id };
  }

  static async signIn(owner: User): Promise<Peer> {
    await sdk.initAsync();
    const { user, deviceId } = await Peer.login(owner);
    const olm = await sdk.OlmMachine.initialize(new sdk.UserId(owner.id), new sdk.DeviceId(deviceId));
    const peer = new Peer(user, deviceId, olm);
    await peer.#flush();
    return peer;
  }

  /** Gives the account an identity, and resolves to its private keys. */
  async createIdentity() {
    const requests = await this.olm.bootstrapCrossSigning(true);
    await this.user.request("POST", "/keys/device_signing/upload", JSON.parse(requests.uploadSigningKeysRequest.body));
    await this.send(requests.uploadSignaturesRequest);
    await this.lookUp(this.user.id);
    const keys = await this.olm.exportCrossSigningKeys();
    return { master: keys.masterKey, self_signing: keys.self_signing_key, user_signing: keys.userSigningKey };
  }

  /** The user's devices, fresh from the server. */
  async lookUp(userId: string): Promise<sdk.Device[]> {
    await this.olm.updateTrackedUsers([new sdk.UserId(userId)]);
    await this.send(this.olm.queryKeysForUsers([new sdk.UserId(userId)]));
    return (await this.olm.getUserDevices(new sdk.UserId(userId))).devices();
  }

  /** Asks a user for a verification in an encrypted room. */
  async requestInRoom(userId: string, roomId: string) {
    await this.lookUp(userId);
    await this.send(await this.olm.getMissingSessions([new sdk.UserId(userId)]));
    const settings = new sdk.EncryptionSettings();
    await this.send(...(await this.olm.shareRoomKey(new sdk.RoomId(roomId), [new sdk.UserId(userId)], settings)));
    const identity = await this.olm.getIdentity(new sdk.UserId(userId));
    const content = { msgtype: "m.key.verification.request", ...JSON.parse(identity.verificationRequestContent()) };
    const eventId = await this.#post(roomId, "m.room.message", JSON.stringify(content));
    return identity.requestVerification(new sdk.RoomId(roomId), new sdk.EventId(eventId));
  }

  async send(...requests) {
    for (const request of requests.filter(Boolean)) {
      const { id, type, body, event_type, room_id } = request;
      const answer = room_id
        ? { event_id: await this.#post(room_id, event_type, body) }
        : PATHS[type]
          ? await this.user.request("POST", PATHS[type], JSON.parse(body))
          : await this.user.request("PUT", `/sendToDevice/${event_type}/${randomUUID()}`, JSON.parse(body));
      if (id) await this.olm.markRequestAsSent(id, type, JSON.stringify(answer));
    }
  }

  /** Syncs until `check` gives something. */
  async until(check) {
    for (const deadline = Date.now() + WAIT_MS; Date.now() < deadline; await this.#sync()) {
      const found = await check();
      if (found) return found;
    }
    throw new Error(`Never true: ${check}. Received: ${this.received}`);
  }

  async #post(roomId, type, body) {
    const encrypted = await this.olm.encryptRoomEvent(new sdk.RoomId(roomId), type, body);
    return this.user.send(roomId, "m.room.encrypted", JSON.parse(encrypted));
  }

  async #sync() {
    const sync = await this.user.request("GET", `/sync?timeout=200${this.#since}`);
    this.#since = `&since=${q(sync.next_batch)}`;
    const toDevice = sync.to_device?.events ?? [];
    this.received.push(...toDevice.map(({ type }) => type));
    const changed = new sdk.DeviceLists((sync.device_lists?.changed ?? []).map((id) => new sdk.UserId(id)));
    const counts = new Map(Object.entries(sync.device_one_time_keys_count));
    await this.olm.receiveSyncChanges(JSON.stringify(toDevice), changed, counts);
    for (const [roomId, { timeline }] of Object.entries(sync.rooms?.join ?? {})) {
      for (const event of timeline.events) if (event.sender !== this.user.id) await this.#receive(roomId, event);
    }
    await this.send(await this.olm.getMissingSessions([]));
    await this.#flush();
  }

  async #receive(roomId, event) {
    this.received.push(event.type);
    let json = JSON.stringify(event);
    if (event.type === "m.room.encrypted") {
      const settings = new sdk.DecryptionSettings(sdk.TrustRequirement.Untrusted);
      json = (await this.olm.decryptRoomEvent(json, new sdk.RoomId(roomId), settings)).event;
    }
    if (JSON.parse(json).type.startsWith("m.key.verification."))
      await this.olm.receiveVerificationEvent(json, new sdk.RoomId(roomId));
  }

  async #flush() {
    await this.send(...(await this.olm.outgoingRequests()));
  }
}
