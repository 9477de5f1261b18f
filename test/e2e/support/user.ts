import { createHmac, randomBytes, randomUUID } from "node:crypto";
import { setTimeout as sleep } from "node:timers/promises";
import { inject } from "vitest";
import type { Server } from "./synapse.ts";

type Json = Record<string, unknown>;

/** An event as Matrix sends it. */
export interface SeenEvent {
  event_id: string;
  room_id: string;
  type: string;
  sender: string;
  origin_server_ts: number;
  state_key?: string;
  redacts?: string;
  content: Json & {
    body?: string;
    membership?: string;
    "m.new_content"?: Json & { body?: string };
    "m.relates_to"?: { rel_type?: string; event_id?: string; key?: string; "m.in_reply_to"?: { event_id: string } };
  };
}

interface RoomOptions {
  version?: string;
  invite?: { id: string }[];
  /** Keys of `m.room.power_levels` to replace. */
  powerLevels?: Json;
  encrypted?: boolean;
}

interface Sync {
  next_batch: string;
  rooms?: { join?: Record<string, { timeline: { events: SeenEvent[] } }> };
}

const WAIT_MS = 30_000;
const SYNC_FILTER = JSON.stringify({ presence: { not_types: ["*"] }, room: { timeline: { limit: 5000 } } });

const q = encodeURIComponent;
const text = (body: string) => ({ msgtype: "m.text", body });

/** A person on the test server, whose client shares no code with the bot's. */
export class User {
  /** Every event that `waitFor` has synced so far, oldest first. */
  readonly events: SeenEvent[] = [];
  #since: string | undefined;
  #syncing: Promise<void> | undefined;

  private constructor(
    readonly server: Server,
    readonly id: string,
    readonly password: string,
    readonly accessToken: string,
  ) {}

  /** A new account whose name starts with `name`. Only a `throttled` one is held to Synapse's default rate limit. */
  static async register(name: string, { throttled = false, server = inject("synapse") } = {}): Promise<User> {
    const user = await User.#create(server, name, false);
    if (throttled) return user;
    const admin = await User.#create(server, "admin", true);
    const noLimit = { messages_per_second: 0, burst_count: 0 };
    await admin.request("POST", `/_synapse/admin/v1/users/${q(user.id)}/override_ratelimit`, noLimit);
    return user;
  }

  static async #create(server: Server, name: string, admin: boolean): Promise<User> {
    const [username, password] = [`${name}-${randomBytes(4).toString("hex")}`, randomUUID()];
    const path = "/_synapse/admin/v1/register";
    const nobody = new User(server, "", "", "");
    const { nonce } = await nobody.request<{ nonce: string }>("GET", path);
    const signed = [nonce, username, password, admin ? "admin" : "notadmin"].join("\0");
    const mac = createHmac("sha1", server.registrationSecret).update(signed).digest("hex");
    const body = { nonce, username, password, admin, mac };
    const made = await nobody.request<{ user_id: string; access_token: string }>("POST", path, body);
    return new User(server, made.user_id, password, made.access_token);
  }

  /** Any request as this user. A path that does not start with `/_` is under `/_matrix/client/v3`. */
  async request<T = Json>(method: string, path: string, body?: Json | Blob): Promise<T> {
    const response = await fetch(`${this.server.url}${path.startsWith("/_") ? "" : "/_matrix/client/v3"}${path}`, {
      method,
      headers: this.accessToken ? { authorization: `Bearer ${this.accessToken}` } : {},
      body: body instanceof Blob ? body : JSON.stringify(body),
    });
    const json = (await response.json()) as T & { retry_after_ms?: number };
    if (response.ok) return json;
    if (response.status !== 429) throw new Error(`${method} ${path}: ${response.status} ${JSON.stringify(json)}`);
    await sleep(json.retry_after_ms ?? 1000);
    return this.request(method, path, body);
  }

  async createRoom({ version, invite = [], powerLevels, encrypted }: RoomOptions = {}): Promise<string> {
    const encryption = { type: "m.room.encryption", state_key: "", content: { algorithm: "m.megolm.v1.aes-sha2" } };
    const { room_id } = await this.request<{ room_id: string }>("POST", "/createRoom", {
      preset: "private_chat",
      room_version: version,
      invite: invite.map(({ id }) => id),
      power_level_content_override: powerLevels,
      initial_state: encrypted ? [encryption] : [],
    });
    return room_id;
  }

  async invite(roomId: string, user: { id: string }): Promise<void> {
    await this.request("POST", `/rooms/${q(roomId)}/invite`, { user_id: user.id });
  }

  async kick(roomId: string, user: { id: string }): Promise<void> {
    await this.request("POST", `/rooms/${q(roomId)}/kick`, { user_id: user.id });
  }

  async join(roomId: string): Promise<void> {
    await this.request("POST", `/join/${q(roomId)}`, {});
  }

  async setPower(roomId: string, user: { id: string }, level: number): Promise<void> {
    const path = `/rooms/${q(roomId)}/state/m.room.power_levels/`;
    const levels = await this.request<{ users?: Json }>("GET", path);
    await this.request("PUT", path, { ...levels, users: { ...levels.users, [user.id]: level } });
  }

  /** Resolves to the new event's id, as do the shorthands below. */
  send(roomId: string, type: string, content: Json): Promise<string> {
    return this.#put(`/rooms/${q(roomId)}/send/${q(type)}`, content);
  }

  say(roomId: string, body: string, extra: Json = {}): Promise<string> {
    return this.send(roomId, "m.room.message", { ...text(body), ...extra });
  }

  reply(roomId: string, eventId: string, body: string): Promise<string> {
    return this.say(roomId, body, { "m.relates_to": { "m.in_reply_to": { event_id: eventId } } });
  }

  edit(roomId: string, eventId: string, body: string): Promise<string> {
    const relation = { rel_type: "m.replace", event_id: eventId };
    return this.say(roomId, `* ${body}`, { "m.new_content": text(body), "m.relates_to": relation });
  }

  react(roomId: string, eventId: string, key: string): Promise<string> {
    return this.send(roomId, "m.reaction", { "m.relates_to": { rel_type: "m.annotation", event_id: eventId, key } });
  }

  redact(roomId: string, eventId: string): Promise<string> {
    return this.#put(`/rooms/${q(roomId)}/redact/${q(eventId)}`, {});
  }

  /** Resolves to the file's mxc address. */
  async upload(name: string, bytes: Uint8Array | string, type = "application/octet-stream"): Promise<string> {
    const path = `/_matrix/media/v3/upload?filename=${q(name)}`;
    return (await this.request<{ content_uri: string }>("POST", path, new Blob([bytes], { type }))).content_uri;
  }

  async download(mxc: string): Promise<Buffer> {
    const url = `${this.server.url}/_matrix/client/v1/media/download/${mxc.slice("mxc://".length)}`;
    const response = await fetch(url, { headers: { authorization: `Bearer ${this.accessToken}` } });
    if (!response.ok) throw new Error(`${mxc}: ${response.status}`);
    return Buffer.from(await response.arrayBuffer());
  }

  /** The first event that matches, past or future; with `after`, the first that follows the event of that id. */
  async waitFor(
    matches: (event: SeenEvent) => unknown,
    { after, timeoutMs = WAIT_MS }: { after?: string; timeoutMs?: number } = {},
  ): Promise<SeenEvent> {
    const deadline = Date.now() + timeoutMs;
    for (;;) {
      const anchor = this.events.findIndex((event) => event.event_id === after);
      const found = after === undefined || anchor >= 0 ? this.events.slice(anchor + 1).find(matches) : undefined;
      if (found) return found;
      if (Date.now() > deadline) {
        const last = this.events.slice(-10).map((e) => `${e.sender} ${e.type} ${JSON.stringify(e.content)}`);
        throw new Error(`${this.id} saw no event that matches ${matches}. The last were:\n${last.join("\n")}`);
      }
      this.#syncing ??= this.#sync().finally(() => {
        this.#syncing = undefined;
      });
      await this.#syncing;
    }
  }

  async #sync(): Promise<void> {
    const query = new URLSearchParams({ filter: SYNC_FILTER, timeout: "1000" });
    if (this.#since) query.set("since", this.#since);
    const sync = await this.request<Sync>("GET", `/sync?${query}`);
    for (const [room_id, { timeline }] of Object.entries(sync.rooms?.join ?? {})) {
      this.events.push(...timeline.events.map((event) => ({ ...event, room_id })));
    }
    this.#since = sync.next_batch;
  }

  async #put(path: string, content: Json): Promise<string> {
    return (await this.request<{ event_id: string }>("PUT", `${path}/${randomUUID()}`, content)).event_id;
  }
}
