import { EventEmitter, once } from "node:events";
import { createServer, type IncomingMessage, type ServerResponse } from "node:http";
import type { SeenEvent } from "../../test/e2e/support/user.ts";
import { ReplayKeys } from "./replay-keys.ts";

type Json = Record<string, unknown>;

const DEVICE = "REPLAY";
const MOST_PER_SYNC = 100;

/**
 * A loopback homeserver for one bot, which does next to no work: it hands out the events that are pushed into it, and
 * takes and echoes the bot's writes. Events are forgotten once the bot has synced past them.
 *
 * It emits `write` with each event that the bot sends, and `idle` when the bot has fetched everything and waits.
 */
export class ReplayServer extends EventEmitter {
  /** What `BotProcess` takes as its `account`. */
  readonly account: { id: string; password: string; accessToken: string; server: ReplayServer };
  url = "";
  requests = 0;
  readonly #http = createServer({ keepAliveTimeout: 60_000 }, (request, response) => this.#serve(request, response));
  readonly #keys: ReplayKeys;
  readonly #state = new Map<string, SeenEvent[]>();
  readonly #log: SeenEvent[] = [];
  #forgotten = 0;
  #lastId = 0;
  #poll: (() => void) | undefined;

  private constructor(id: string) {
    super();
    this.account = { id, password: "replay-password", accessToken: "replay-token", server: this };
    this.#keys = new ReplayKeys(id);
  }

  static async start(botId = "@bot:replay"): Promise<ReplayServer> {
    const server = new ReplayServer(botId);
    await once(server.#http.listen(0, "127.0.0.1"), "listening");
    server.url = `http://127.0.0.1:${server.#http.address().port}`;
    return server;
  }

  /** A room that the bot is in at its first sync. `state` is further contents by their type. */
  addRoom(roomId: string, members: string[], state: Record<string, Json> = {}): void {
    const [creator = this.account.id] = members;
    const contents = { "m.room.create": { room_version: "11" }, "m.room.power_levels": { users: {} }, ...state };
    this.#state.set(roomId, [
      ...Object.entries(contents).map(([type, content]) =>
        this.#event(roomId, creator, type, content, { state_key: "" }),
      ),
      ...[...members, this.account.id].map((id) =>
        this.#event(roomId, id, "m.room.member", { membership: "join" }, { state_key: id }),
      ),
    ]);
  }

  /** Adds an event to the next sync. `extra` is further top-level keys, such as `redacts`. */
  push(roomId: string, sender: string, type: string, content: Json, extra: Json = {}): SeenEvent {
    const event = this.#event(roomId, sender, type, content, extra);
    this.#log.push(event);
    if (this.#poll) setImmediate(this.#poll);
    this.#poll = undefined;
    return event;
  }

  /** Returns the event's id, as does `react`. */
  say(roomId: string, sender: string, body: string): string {
    return this.push(roomId, sender, "m.room.message", { msgtype: "m.text", body }).event_id;
  }

  react(roomId: string, sender: string, event_id: string, key: string): string {
    const content = { "m.relates_to": { rel_type: "m.annotation", event_id, key } };
    return this.push(roomId, sender, "m.reaction", content).event_id;
  }

  /** Resolves when the bot has fetched every event, and waits for more. It may still be handling them. */
  async idle(timeoutMs = 60_000): Promise<void> {
    if (!this.#poll) await once(this, "idle", { signal: AbortSignal.timeout(timeoutMs) });
  }

  close(): void {
    this.#http.close().closeAllConnections();
  }

  #event(room_id: string, sender: string, type: string, content: Json, extra: Json): SeenEvent {
    const event_id = `$${String(++this.#lastId).padStart(43, "e")}`;
    return { event_id, room_id, sender, type, content, origin_server_ts: Date.now(), unsigned: { age: 0 }, ...extra };
  }

  #serve(request: IncomingMessage, response: ServerResponse): void {
    this.requests++;
    const chunks: Buffer[] = [];
    request.on("data", (chunk) => chunks.push(chunk));
    request.on("end", () => {
      const [target, query] = request.url.split("?");
      const path = decodeURIComponent(target).replace(/^\/_matrix\/client(\/v\d)?/, "");
      if (path === "/sync") return this.#sync(new URLSearchParams(query), response);
      const answer = this.#answer(request.method, path, JSON.parse(Buffer.concat(chunks).toString() || "{}"));
      if (answer) respond(response, answer);
      else respond(response, { errcode: answer === null ? "M_NOT_FOUND" : "M_UNRECOGNIZED", error: path }, 404);
    });
  }

  #answer(method: string, path: string, body: Json): Json | null | undefined {
    const { id: user_id, accessToken: access_token } = this.account;
    const [, kind, roomId, action, subject, transaction_id] = path.split("/");
    if (kind === "rooms" && (action === "send" || action === "redact")) {
      const extra = { unsigned: { age: 0, transaction_id }, ...(action === "redact" && { redacts: subject }) };
      const event = this.push(roomId, user_id, action === "send" ? subject : "m.room.redaction", body, extra);
      this.emit("write", event);
      return { event_id: event.event_id };
    }
    if (kind === "rooms") {
      const state = this.#state.get(roomId) ?? [];
      const members = state.filter(({ type }) => type === "m.room.member");
      if (action === "members") return { chunk: members };
      if (action === "joined_members") return { joined: Object.fromEntries(members.map((e) => [e.state_key, {}])) };
      return action === "state" ? (state.find(({ type }) => type === subject)?.content ?? null) : null;
    }
    if (path === `/profile/${user_id}`) return { displayname: "Bench" };
    if (path === "/versions") return { versions: ["v1.11"] };
    if (path === "/login" && method === "GET") return { flows: [{ type: "m.login.password" }] };
    if (path === "/login") return { user_id, access_token, device_id: DEVICE };
    if (path === "/account/whoami") return { user_id, device_id: DEVICE };
    if (path.endsWith("/filter")) return { filter_id: "1" };
    return this.#keys.answer(method, path, body);
  }

  #sync(query: URLSearchParams, response: ServerResponse): void {
    const send = (position: number, join: Json): void =>
      respond(response, {
        next_batch: `s${position}`,
        rooms: { join },
        device_one_time_keys_count: this.#keys.counts,
        device_unused_fallback_key_types: ["signed_curve25519"],
      });
    const since = query.get("since");
    if (!since) {
      const rooms = [...this.#state].map(([id, events]) => [id, { state: { events }, timeline: { events: [] } }]);
      send(this.#forgotten + this.#log.length, Object.fromEntries(rooms));
      return;
    }
    this.#forgotten += this.#log.splice(0, Number(since.slice(1)) - this.#forgotten).length;
    const answer = (): void => {
      const events = this.#log.slice(0, MOST_PER_SYNC);
      const join = {};
      for (const { room_id, ...event } of events) {
        join[room_id] ??= { timeline: { events: [], limited: false } };
        join[room_id].timeline.events.push(event);
      }
      if (!response.headersSent) send(this.#forgotten + events.length, join);
    };
    const timeout = Number(query.get("timeout"));
    if (this.#log.length > 0 || timeout === 0) {
      answer();
      return;
    }
    const timer = setTimeout(answer, timeout);
    this.#poll = answer;
    response.on("close", () => {
      clearTimeout(timer);
      if (this.#poll === answer) this.#poll = undefined;
    });
    this.emit("idle");
  }
}

function respond(response: ServerResponse, json: Json, status = 200): void {
  const body = JSON.stringify(json);
  response.writeHead(status, { "content-type": "application/json", "content-length": Buffer.byteLength(body) });
  response.end(body);
}
