import { setTimeout as sleep } from "node:timers/promises";
import * as sdk from "@matrix-org/matrix-sdk-crypto-wasm";
import { Peer } from "../../test/e2e/support/peer.ts";
import { type SeenEvent, User } from "../../test/e2e/support/user.ts";

const KEYS_WAIT_MS = 60_000;

/** An encrypted room on Synapse, with a bot and a user who has a real Olm machine. */
export class EncryptedRoom {
  readonly #known = new Set<string>();
  #asked = 0;

  private constructor(
    private readonly user: User,
    private readonly device: Peer,
    private readonly roomId: string,
    private readonly botId: string,
  ) {}

  static async open(account: User): Promise<EncryptedRoom> {
    const user = await User.register("user", { server: account.server });
    const device = await Peer.signIn(user);
    const roomId = await user.createRoom({ invite: [account], encrypted: true });
    await account.join(roomId);
    return new EncryptedRoom(user, device, roomId, account.id);
  }

  /** Waits until the bot has published its keys, and gives it the room's key. */
  async shareKey(): Promise<void> {
    const { device, botId } = this;
    for (const deadline = Date.now() + KEYS_WAIT_MS; (await device.lookUp(botId)).length === 0; await sleep(200)) {
      if (Date.now() > deadline) throw new Error(`${botId} has published no keys.`);
    }
    const bot = (): sdk.UserId[] => [new sdk.UserId(botId)];
    await device.send(await device.olm.getMissingSessions(bot()));
    const shares = await device.olm.shareRoomKey(new sdk.RoomId(this.roomId), bot(), new sdk.EncryptionSettings());
    await device.send(...shares);
  }

  /** The milliseconds from sending a command to seeing its answer. The user's own cryptography is not timed. */
  async echo(): Promise<number> {
    const { user, roomId } = this;
    const text = `number ${++this.#asked}`;
    const clear = JSON.stringify({ msgtype: "m.text", body: `!echo ${text}` });
    const command = await this.device.olm.encryptRoomEvent(new sdk.RoomId(roomId), "m.room.message", clear);
    const isNew = ({ sender, state_key, event_id }: SeenEvent): boolean =>
      sender === this.botId && state_key === undefined && !this.#known.has(event_id);

    const started = performance.now();
    const [, answer] = await Promise.all([
      user.send(roomId, "m.room.encrypted", JSON.parse(command)),
      user.waitFor(isNew),
    ]);
    const ms = performance.now() - started;

    this.#known.add(answer.event_id);
    if (answer.type !== "m.room.encrypted") throw new Error(`${this.botId} answered "${text}" unencrypted.`);
    // The device syncs only when it lacks the answer's key.
    const { body } = await this.device.until(() => this.#decrypt(answer).catch(() => undefined));
    if (body !== text) throw new Error(`${this.botId} answered "${body}" to "${text}".`);
    return ms;
  }

  async #decrypt(event: SeenEvent): Promise<SeenEvent["content"]> {
    const settings = new sdk.DecryptionSettings(sdk.TrustRequirement.Untrusted);
    const clear = await this.device.olm.decryptRoomEvent(JSON.stringify(event), new sdk.RoomId(this.roomId), settings);
    return JSON.parse(clear.event).content;
  }
}
