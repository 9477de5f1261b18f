import { once } from "node:events";
import { createServer, type IncomingMessage, type ServerResponse } from "node:http";
import { text } from "node:stream/consumers";
import * as sdk from "@matrix-org/matrix-sdk-crypto-wasm";
import { request } from "undici";
import type { SeenEvent } from "../../test/e2e/support/user.ts";
import type { ReplayServer } from "../support/replay-server.ts";

type Json = Record<string, unknown>;

/**
 * A user with a real Olm machine. It stands between the bot and a replaying server, and adds what that lacks for
 * encrypted rooms: each side's keys, and to-device messages.
 */
export class Peer {
  url = "";
  readonly #http = createServer({ keepAliveTimeout: 60_000 }, (incoming, response) => {
    this.#relay(incoming, response).catch(() => response.destroy());
  });
  readonly #devices: Record<string, Json> = {};
  readonly #oneTimeKeys: Record<string, [string, unknown][]> = {};
  readonly #forBot: Json[] = [];
  readonly #shared = new Set<string>();
  #olm: sdk.OlmMachine;

  private constructor(
    private readonly server: ReplayServer,
    readonly id: string,
  ) {}

  static async start(server: ReplayServer, id: string): Promise<Peer> {
    const peer = new Peer(server, id);
    await sdk.initAsync();
    peer.#olm = await sdk.OlmMachine.initialize(new sdk.UserId(id), new sdk.DeviceId("PEER"));
    await peer.#flush();
    await once(peer.#http.listen(0, "127.0.0.1"), "listening");
    peer.url = `http://127.0.0.1:${peer.#http.address().port}`;
    return peer;
  }

  /** Starts a new room key, which reaches the bot with its next sync. */
  async rotate(roomId: string): Promise<void> {
    const olm = this.#olm;
    const bot = (): sdk.UserId[] => [new sdk.UserId(this.server.account.id)];
    if (this.#shared.size === 0) {
      await olm.updateTrackedUsers(bot());
      await this.#flush();
      await this.#perform(await olm.getMissingSessions(bot()), "/keys/claim");
    }
    this.#shared.add(roomId);
    await olm.invalidateGroupSession(new sdk.RoomId(roomId));
    for (const share of await olm.shareRoomKey(new sdk.RoomId(roomId), bot(), new sdk.EncryptionSettings())) {
      this.#forBot.push(...this.#toDevice(this.id, share.event_type, JSON.parse(share.body)));
      await olm.markRequestAsSent(share.id, share.type, "{}");
    }
  }

  /** The content of an `m.room.encrypted` event, under the room's latest key. */
  async encrypt(roomId: string, body: string): Promise<Json> {
    const content = JSON.stringify({ msgtype: "m.text", body });
    return JSON.parse(await this.#olm.encryptRoomEvent(new sdk.RoomId(roomId), "m.room.message", content));
  }

  async decrypt(event: SeenEvent): Promise<Json> {
    const settings = new sdk.DecryptionSettings(sdk.TrustRequirement.Untrusted);
    const clear = await this.#olm.decryptRoomEvent(JSON.stringify(event), new sdk.RoomId(event.room_id), settings);
    return JSON.parse(clear.event).content;
  }

  close(): void {
    this.#http.close().closeAllConnections();
  }

  async #flush(): Promise<void> {
    for (const outgoing of await this.#olm.outgoingRequests()) {
      await this.#perform(outgoing, outgoing instanceof sdk.KeysUploadRequest ? "/keys/upload" : "/keys/query");
    }
  }

  async #perform({ id, type, body }: sdk.KeysQueryRequest, path: string): Promise<void> {
    const answer = this.#keys(this.id, path, JSON.parse(body), { failures: {}, one_time_key_counts: {} });
    await this.#olm.markRequestAsSent(id, type, JSON.stringify(answer));
  }

  /** Completes the server's answer to a request about keys. */
  #keys(sender: string, path: string, body: Json, answer: Json): Json {
    const each = (users: Json, value: (user: string) => unknown): Json =>
      Object.fromEntries(Object.keys(users).map((user) => [user, value(user)]));
    if (path.endsWith("/keys/upload")) {
      if (body.device_keys) this.#devices[sender] = { [body.device_keys.device_id]: body.device_keys };
      this.#oneTimeKeys[sender] = [...(this.#oneTimeKeys[sender] ?? []), ...Object.entries(body.one_time_keys ?? {})];
    } else if (path.endsWith("/keys/query")) {
      answer.device_keys = each(body.device_keys, (user) => this.#devices[user] ?? {});
    } else if (path.endsWith("/keys/claim")) {
      answer.one_time_keys = each(body.one_time_keys, (user) =>
        each(body.one_time_keys[user], () => Object.fromEntries(this.#oneTimeKeys[user].splice(0, 1))),
      );
    }
    return answer;
  }

  #toDevice(sender: string, type: string, { messages }: Json): Json[] {
    return Object.values(messages).flatMap((devices) =>
      Object.values(devices).map((content) => ({ sender, type, content })),
    );
  }

  async #relay(incoming: IncomingMessage, response: ServerResponse): Promise<void> {
    const { url, method } = incoming;
    const botId = this.server.account.id;
    const body = await text(incoming);
    const gone = new AbortController();
    response.on("close", () => response.writableEnded || gone.abort());
    const upstream = await request(this.server.url + url, { method, body: body || undefined, signal: gone.signal });
    const answer = this.#keys(botId, url, JSON.parse(body || "{}"), await upstream.body.json());
    if (url.includes("/sync?")) answer.to_device = { events: this.#forBot.splice(0) };
    const [, type] = /\/sendToDevice\/([^/]+)/.exec(url) ?? [];
    if (type) {
      const events = JSON.stringify(this.#toDevice(botId, type, JSON.parse(body)));
      await this.#olm.receiveSyncChanges(events, new sdk.DeviceLists(), new Map());
    }
    response.writeHead(upstream.statusCode, { "content-type": "application/json" }).end(JSON.stringify(answer));
  }
}
