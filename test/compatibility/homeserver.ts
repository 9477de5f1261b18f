import { EventEmitter, once } from "node:events";
import { createServer } from "node:http";
import { text } from "node:stream/consumers";
import { onTestFinished } from "vitest";

export const BOT = "@bot:test";
const WAIT_MS = 25_000;

/** As much of a homeserver as one bot needs, on loopback. All that it knows is in `state`, which is JSON. */
export class Homeserver {
  url = "";
  /** How far its clock, and the bot's, is from the real one. */
  shift = 0;
  /** While this is set, writes get no answer and do not happen. */
  isStalled = false;
  /** The requests so far, as method and path. */
  readonly requests: string[] = [];
  /** The messages that the bot tried to send while it was stalled. */
  readonly stalled = [];
  readonly #changes = new EventEmitter().setMaxListeners(0);

  constructor(readonly state = { log: [], keys: { device_keys: {} }, oneTimeKeys: {}, accountData: {} }) {}

  async listen() {
    const server = createServer(async (request, response) => {
      const { pathname, searchParams } = new URL(request.url, this.url);
      const path = pathname.split("/").slice(4).map(decodeURIComponent);
      const given = await text(request).catch(() => "");
      const body = path[0] === "upload" ? {} : JSON.parse(given || "{}");
      this.requests.push(`${request.method} ${path.join("/")}`);
      const answer = await this.#answer(request.method, path, body, searchParams);
      response.writeHead(answer ? 200 : 404).end(JSON.stringify(answer ?? { errcode: "M_NOT_FOUND" }));
    }).listen(0, "127.0.0.1");
    await once(server, "listening");
    onTestFinished(() => server.close().closeAllConnections());
    this.url = `http://127.0.0.1:${server.address().port}`;
  }

  /** Adds an event to a room, or with no room sends it to the bot's device. */
  post(room_id, sender, type, content, more = {}) {
    const event_id = `$${this.state.log.length}`;
    this.state.log.push({
      room_id,
      event_id,
      sender,
      type,
      content,
      origin_server_ts: Date.now() + this.shift,
      ...more,
    });
    this.#changes.emit("change");
    return event_id;
  }

  /** Waits until `find` gives something. */
  async until(find) {
    const signal = AbortSignal.timeout(WAIT_MS);
    while (!find()) {
      if (signal.aborted)
        throw new Error(
          `Never true: ${find}\n${this.state.log
            .slice(-8)
            .map(({ type, content }) => content.body ?? type)
            .join("\n")}`,
        );
      await once(this.#changes, "change", { signal }).catch(() => {});
    }
    return find();
  }

  async #answer(method, [area, id, action, ...rest], body, query) {
    if (area === "login") return { user_id: BOT, device_id: "FIXTURE", access_token: "throw-away-token" };
    if (area === "account") return { user_id: BOT, device_id: "FIXTURE" };
    if (area === "sync") return this.#sync(Number(query.get("since")), Number(query.get("timeout")) > 0);
    if (area === "upload") return { content_uri: "mxc://test/upload" };
    if (area === "keys") return this.#keys(id, body);
    if (action === "filter") return { filter_id: "1" };
    if (action === "account_data") {
      if (method === "PUT") this.state.accountData[rest[0]] = body;
      return this.state.accountData[rest[0]];
    }
    if (action === "send") return this.#write(id, rest[0], rest[1], body);
    if (action === "redact") return this.#write(id, "m.room.redaction", rest[1], { redacts: rest[0] });
    if (action === "event") return this.state.log.find(({ event_id }) => event_id === rest[0]);
    const state = () => this.state.log.filter(({ room_id, state_key }) => room_id === id && state_key !== undefined);
    if (action === "state" && rest.length === 0) return state();
    if (action === "state" && method === "GET")
      return state().findLast(({ type, state_key }) => type === rest[0] && state_key === (rest[1] ?? ""))?.content;
    if (action === "joined_members")
      return { joined: Object.fromEntries(state().flatMap(({ state_key }) => (state_key ? [[state_key, {}]] : []))) };
    return method === "GET" ? undefined : {};
  }

  #write(roomId, type, txnId, content) {
    if (this.isStalled) {
      this.stalled.push({ txnId, body: content.body });
      this.#changes.emit("change");
      return new Promise(() => {});
    }
    const earlier = this.state.log.find(({ unsigned }) => unsigned?.transaction_id === txnId);
    return {
      event_id: earlier?.event_id ?? this.post(roomId, BOT, type, content, { unsigned: { transaction_id: txnId } }),
    };
  }

  async #sync(since, mayWait) {
    const { log } = this.state;
    if (mayWait && since === log.length) await once(this.#changes, "change");
    const [join, toDevice] = [{}, []];
    for (const event of log.slice(since)) {
      if (event.room_id) join[event.room_id] ??= { timeline: { events: [] } };
      (join[event.room_id]?.timeline.events ?? toDevice).push(event);
    }
    const device_one_time_keys_count = this.#counts();
    return {
      next_batch: `${log.length}`,
      rooms: { join },
      to_device: { events: toDevice },
      device_one_time_keys_count,
    };
  }

  #keys(action, body) {
    const { keys, oneTimeKeys } = this.state;
    if (action === "query") return keys;
    if (action === "claim") return { one_time_keys: {} };
    if (action === "signatures") {
      for (const [id, { signatures }] of Object.entries(body[BOT])) {
        const signed = keys.device_keys[BOT][id] ?? keys.master_keys[BOT];
        signed.signatures = { [BOT]: { ...signed.signatures?.[BOT], ...signatures[BOT] } };
      }
      return { failures: {} };
    }
    const device = body.device_keys;
    if (device) keys.device_keys[device.user_id] = { [device.device_id]: device };
    for (const name of ["master_key", "self_signing_key", "user_signing_key"]) {
      if (body[name]) keys[`${name}s`] = { [BOT]: body[name] };
    }
    Object.assign(oneTimeKeys, body.one_time_keys);
    this.#changes.emit("change");
    return { one_time_key_counts: this.#counts() };
  }

  #counts() {
    return { signed_curve25519: Object.keys(this.state.oneTimeKeys).length };
  }
}
