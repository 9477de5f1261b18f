import { request } from "node:http";
import { text } from "node:stream/consumers";
import { pino } from "pino";
import { onTestFinished } from "vitest";
import { deferred } from "../../src/base/async.ts";
import { Accounts } from "../../src/bot/accounts.ts";
import { configFromObject } from "../../src/config/load.ts";
import { Passes } from "../../src/web/api-keys/passes.ts";
import { startHttp } from "../../src/web/http/server.ts";
import { fakeServer, synced } from "../matrix/client/fake-server.ts";
import { OWNER, scratch } from "./bot.ts";
import { contractOf } from "./openapi.ts";

/** One request to a server on loopback. Unlike fetch, it may set Host. */
export function send(url, method, path, { body, headers = {} } = {}) {
  const payload = typeof body === "object" ? JSON.stringify(body) : body;
  const all = { ...(payload !== undefined && { "content-type": "application/json" }), ...headers };
  return new Promise((resolve, reject) => {
    request(url + path, { method, headers: all, agent: false }, async (response) => {
      const raw = await text(response);
      const json = response.headers["content-type"]?.includes("json") ? JSON.parse(raw) : undefined;
      resolve({ status: response.statusCode, headers: response.headers, text: raw, json, code: json?.error?.code });
    })
      .on("error", reject)
      .end(payload);
  });
}

/**
 * The real supervisor and HTTP server on a free port. With `bot`, the bot runs too, on a scripted homeserver. Whatever
 * its clients and `perform` are answered must fit the OpenAPI document.
 */
export async function startSupervisor({
  bot = false,
  files = {},
  config = {},
  dataDir = scratch(),
  sync,
  replies,
} = {}) {
  const matrix = bot ? (await fakeServer({ ...replies, sync: sync ?? [synced("1")] })).account : {};
  const logs = [];
  const settings = {
    ...{ dataDir, owners: [OWNER], modules: { dir: scratch(files) }, ...config },
    matrix: { ...matrix, encryption: false, ...config.matrix },
    http: { port: 0, ...config.http },
  };
  const accounts = await Accounts.open({
    config: configFromObject(settings, dataDir),
    logFor: () => pino({}, { write: (line) => logs.push(line) }),
  });
  const supervisor = accounts.top;
  const { store } = supervisor;
  const { url, close: closeHttp } = await startHttp(accounts);
  let closing: Promise<void> | undefined;
  const close = () => {
    closing ??= Promise.all([accounts.stop(), closeHttp()]).then(() => accounts.close());
    return closing;
  };
  onTestFinished(close);
  const ready = deferred();
  supervisor.onReady.push(ready.resolve);
  if (bot) (await supervisor.startBot()).ended.catch(() => {});
  if (bot && !sync) await ready.promise;
  const contract = contractOf(supervisor);
  const perform = async (name, input = {}) => {
    const result = await supervisor.perform(name, input, { via: "cli", userId: "" });
    contract.checkResult(name, result);
    return result;
  };
  const clientOf =
    (credentials) =>
    async (method, path, body, headers = {}) => {
      const answer = await send(url, method, path, { body, headers: { ...credentials, ...headers } });
      contract.checkAnswer(method, path, answer);
      return answer;
    };
  const withToken = (token) => clientOf({ authorization: `Bearer ${token}` });
  return {
    ...{ accounts, supervisor, url, logs, dataDir, close, perform, withToken, clientOf },
    anonymous: clientOf({}),
    linkToken: () => new Passes(store).newLink(url).split("=")[1],
    /** A new key, with `call` to make requests with it. */
    async key(userId = OWNER, more = {}) {
      const override = { requests: 10_000, perSeconds: 60 };
      const key = await perform("keys.create", { name: "test", userId, override, ...more });
      return { ...key, call: withToken(key.token) };
    },
  };
}
