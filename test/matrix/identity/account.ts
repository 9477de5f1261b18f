import { DeviceId, initAsync, OlmMachine, UserId } from "@matrix-org/matrix-sdk-crypto-wasm";
import { pino } from "pino";
import { onTestFinished } from "vitest";
import { Secrets } from "../../../src/base/secrets.ts";
import { configSchema } from "../../../src/config/schema.ts";
import { openDataFolder } from "../../../src/db/open.ts";
import { Identity } from "../../../src/matrix/crypto/identity/index.ts";
import { CryptoMachine } from "../../../src/matrix/crypto/machine.ts";
import { RequestFailure } from "../../../src/matrix/homeserver.ts";
import { scratch } from "../../support/bot.ts";

export const USER = "@bot:test";

/** What a homeserver keeps of one account's keys and account data. */
export class Account {
  data = {};
  devices = {};
  identity = undefined;
  /** When set, publishing an identity takes this password. */
  password = undefined;
  requests = 0;
  /** Runs around each request, to fail it or to change its answer. */
  intercept = (_path, answer) => answer();

  isSigned(deviceId) {
    const [keyId] = Object.keys(this.identity?.self_signing_key.keys ?? {});
    return keyId in (this.devices[deviceId]?.signatures[USER] ?? {});
  }

  /** A device with a data folder. Each `start` is a new run of the bot, through its first sync. */
  async device(deviceId) {
    await initAsync();
    const logs = [];
    const log = pino({}, { write: (line) => logs.push(JSON.parse(line)) });
    const { store, close } = openDataFolder(scratch(), log);
    onTestFinished(close);
    const client = {
      call: async (schema, method, path, { body } = {}) => {
        this.requests++;
        return schema.parse(this.intercept(path, () => this.#answer(deviceId, method, path, body)));
      },
    };
    const olm = await OlmMachine.initialize(new UserId(USER), new DeviceId(deviceId));
    const machine = new CryptoMachine(olm, client, { save: async () => {} });
    async function start(matrix = {}) {
      const config = configSchema.parse({ matrix });
      const identity = new Identity({ machine, client, config, store, log, secrets: new Secrets() });
      await Promise.all([identity.afterSync([], []), identity.afterSync([null, {}], [])]);
      return identity;
    }
    return { start, store, warnings: () => logs.filter(({ level }) => level >= 40).map(({ msg }) => msg) };
  }

  #answer(deviceId, method, path, body) {
    const type = path.split("/account_data/")[1];
    if (type && method === "GET") {
      if (!this.data[type]) throw new RequestFailure("refused", "none", { status: 404, errcode: "M_NOT_FOUND" });
      return this.data[type];
    }
    if (type) this.data[type] = body;
    if (path.endsWith("/keys/upload")) {
      this.devices[deviceId] ??= body.device_keys;
      return { one_time_key_counts: { signed_curve25519: 50 } };
    }
    if (path.endsWith("/device_signing/upload")) {
      if (this.password !== undefined && body.auth?.password !== this.password)
        throw new RequestFailure("unavailable", "HTTP 401", { status: 401 });
      this.identity = body;
    }
    if (path.endsWith("/signatures/upload"))
      Object.assign(this.devices[deviceId].signatures[USER], body[USER][deviceId].signatures[USER]);
    if (!path.endsWith("/keys/query")) return {};
    const uses = this.identity ? ["master", "self_signing", "user_signing"] : [];
    const keys = uses.map((use) => [`${use}_keys`, { [USER]: this.identity[`${use}_key`] }]);
    return { device_keys: { [USER]: this.devices }, ...Object.fromEntries(keys) };
  }
}
