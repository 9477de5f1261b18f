type Json = Record<string, unknown>;
type Signed = { signatures?: Record<string, Json> };

/** One account's keys and account data: as much of a key server as a bot needs to start with encryption on. */
export class ReplayKeys {
  readonly #devices: Record<string, Signed> = {};
  readonly #accountData = new Map<string, Json>();
  #identity: Json = {};
  #oneTimeKeys = 0;

  constructor(private readonly userId: string) {}

  get counts(): Json {
    return { signed_curve25519: this.#oneTimeKeys };
  }

  /** Null when what is asked for is not there, and undefined when the path is not one of these. */
  answer(method: string, path: string, body: Json): Json | null | undefined {
    const { userId } = this;
    if (path.includes("/account_data/")) {
      if (method === "GET") return this.#accountData.get(path) ?? null;
      this.#accountData.set(path, body);
      return {};
    }
    switch (path) {
      case "/keys/upload":
        if (body.device_keys) this.#devices[body.device_keys.device_id] = body.device_keys;
        this.#oneTimeKeys += Object.keys(body.one_time_keys ?? {}).length;
        return { one_time_key_counts: this.counts };
      case "/keys/query": {
        const devices = Object.keys(body.device_keys).map((id) => [id, id === userId ? this.#devices : {}]);
        return { failures: {}, device_keys: Object.fromEntries(devices), ...this.#identity };
      }
      case "/keys/claim":
        return { failures: {}, one_time_keys: {} };
      case "/keys/device_signing/upload": {
        const kinds = ["master_key", "self_signing_key", "user_signing_key"];
        this.#identity = Object.fromEntries(kinds.map((kind) => [`${kind}s`, { [userId]: body[kind] }]));
        return {};
      }
      case "/keys/signatures/upload":
        for (const [id, signed] of Object.entries<Signed>(body[userId] ?? {})) {
          Object.assign(this.#devices[id]?.signatures?.[userId] ?? {}, signed.signatures?.[userId]);
        }
        return { failures: {} };
      default:
        return path.startsWith("/sendToDevice/") ? {} : undefined;
    }
  }
}
