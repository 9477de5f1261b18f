import { MockAgent } from "undici";
import { describe, expect, test } from "vitest";
import { PlainError } from "../../../src/base/errors.ts";
import { openAccount } from "../../../src/matrix/auth/account.ts";
import { discover } from "../../../src/matrix/auth/discovery.ts";
import { folderWith } from "../auth/support.ts";
import { failure, fakeServer, json, ME, raw, reset, synced } from "./fake-server.ts";
import { connectTo } from "./listener.ts";

test("a stored session needs no network, and its secrets are masked", async () => {
  const server = await fakeServer();
  const { store } = await connectTo(server.account);
  const again = await connectTo({ userId: ME.toUpperCase(), password: server.account.password }, store);
  expect(again.homeserver.userId).toBe(ME);
  expect(server.requests).toHaveLength(1);
  expect(again.secrets.mask("token-from-login correct horse")).not.toMatch(/token|horse/);
});

test("a changed token is picked up, and an unchanged one is not checked again", async () => {
  const server = await fakeServer();
  const { store } = await connectTo({ homeserver: server.url, accessToken: "first-token" });
  for (let start = 0; start < 2; start++) await connectTo({ accessToken: "second-token" }, store);
  expect(server.requests.map(({ auth }) => auth)).toEqual(["Bearer first-token", "Bearer second-token"]);
});

test("another account's data folder is refused and left as it was", async () => {
  const server = await fakeServer({ whoami: [json({ user_id: "@other:test" })] });
  const { store } = await connectTo(server.account);
  const session = store.setting("session");
  const refusal = /belongs to @bot:test, not @other:test/;
  await expect(connectTo({ ...server.account, userId: "@other:test" }, store)).rejects.toThrow(refusal);
  await expect(connectTo({ accessToken: "others-token" }, store)).rejects.toThrow(refusal);
  expect(server.asked("login")).toHaveLength(1);
  expect(store.setting("session")).toEqual(session);
});

test.each([
  ["a wrong password", failure(403, "M_FORBIDDEN"), /refused the password for @bot:test/],
  ["a rate limit", json({ errcode: "M_LIMIT_EXCEEDED", retry_after_ms: 290_500 }, 429), /try again in 291 s/],
  ["a closed account", failure(403, "M_USER_DEACTIVATED"), /refused the sign-in \(M_USER_DEACTIVATED/],
  ["a reset", reset, /cannot be reached/],
  ["a web page", raw(200, "<html>"), /cannot be reached .*check matrix.homeserver/],
])("%s at sign-in gets one plain sentence", async (_, reply, sentence) => {
  const server = await fakeServer({ login: [reply] });
  const error = await connectTo(server.account).catch((thrown) => thrown);
  expect(error).toBeInstanceOf(PlainError);
  expect(error.message).toMatch(sentence);
});

test.each([
  [{ userId: ME, password: undefined }, /set matrix.password or matrix.accessToken/],
  [{ password: "secret" }, /set matrix.userId/],
  [{ homeserver: undefined, accessToken: "secret" }, /set matrix.homeserver or matrix.userId/],
  [{ accessToken: "two words" }, /copy it again/],
  [{ userId: "@other:test", accessToken: "secret" }, /signed in @bot:test, but matrix.userId is @other:test/],
])("the account %j is explained", async (matrix, sentence) => {
  const server = await fakeServer();
  await expect(connectTo({ homeserver: server.url, ...matrix })).rejects.toThrow(sentence);
});

test.each([
  ["password", "login", {}],
  ["token", "whoami", { accessToken: "given" }],
])("a first start with a %s waits out a 502, and the dropped connections after it", async (_, name, more) => {
  const server = await fakeServer({ [name]: [raw(502, "<html>"), reset, failure(503, "M_UNKNOWN")] });
  const { homeserver, warnings } = await connectTo({ ...server.account, ...more });
  expect(homeserver.userId).toBe(ME);
  expect(warnings).toEqual([expect.stringMatching(/HTTP 502.*waiting for it/)]);
});

test("a wrong password is still reported after an outage", async () => {
  const server = await fakeServer({ login: [raw(502, "<html>"), failure(403, "M_FORBIDDEN")] });
  await expect(connectTo(server.account)).rejects.toThrow(/refused the password/);
});

test("a wrong token is named as such", async () => {
  const server = await fakeServer({ whoami: [failure(401, "M_UNKNOWN_TOKEN")] });
  await expect(connectTo({ homeserver: server.url, accessToken: "wrong" })).rejects.toThrow(/wrong or was revoked/);
});

test("after its token is revoked the bot stops, and the next start signs in and goes on where it was", async () => {
  const server = await fakeServer({ sync: [synced("s1"), failure(401, "M_UNKNOWN_TOKEN"), synced("s2")] });
  const first = await connectTo(server.account);
  await expect(first.listen()).rejects.toThrow(/was revoked; start Keymoji again/);
  const second = await connectTo(server.account, first.store);
  await second.until(() => second.batches[0]);
  expect(server.asked("login")).toHaveLength(2);
  expect(server.asked("sync")[2]?.query.since).toBe("s1");
});

describe("discovery", () => {
  const WELL_KNOWN = "/.well-known/matrix/client";
  const VERSIONS = "/_matrix/client/versions";
  function web(pages: [origin: string, path: string, status: number, body: object | string, location?: string][]) {
    const agent = new MockAgent();
    agent.disableNetConnect();
    for (const [origin, path, status, body, location] of pages) {
      agent
        .get(origin)
        .intercept({ path })
        .reply(status, body, { headers: location ? { location } : {} });
    }
    return agent;
  }

  test("follows the domain's pointer, through a redirect", async () => {
    const agent = web([
      ["https://home.test", WELL_KNOWN, 301, "", `https://www.home.test${WELL_KNOWN}`],
      ["https://www.home.test", WELL_KNOWN, 200, { "m.homeserver": { base_url: "https://matrix.home.test/" } }],
      ["https://matrix.home.test", VERSIONS, 200, { versions: ["v1.12"] }],
    ]);
    expect(await discover(agent, "@bot:home.test")).toBe("https://matrix.home.test");
  });

  test("at a first start waits for a pointer that is out of order", async () => {
    const agent = web([
      ["https://home.test", WELL_KNOWN, 502, "<html>"],
      ["https://home.test", VERSIONS, 404, "<html>"],
      ["https://home.test", WELL_KNOWN, 200, { "m.homeserver": { base_url: "https://matrix.home.test/" } }],
      ["https://matrix.home.test", VERSIONS, 200, { versions: ["v1.12"] }],
      ["https://matrix.home.test", "/_matrix/client/v3/account/whoami", 200, { user_id: "@bot:home.test" }],
    ]);
    const account = await openAccount(agent, folderWith({ userId: "@bot:home.test", accessToken: "given" }));
    expect(account.client.homeserverUrl).toBe("https://matrix.home.test");
  });

  test("falls back on the server's name", async () => {
    const agent = web([
      ["https://home.test", WELL_KNOWN, 404, "Not found"],
      ["https://home.test:8448", VERSIONS, 200, { versions: ["v1.12"] }],
    ]);
    expect(await discover(agent, "@bot:home.test:8448")).toBe("https://home.test:8448");
  });

  test("refuses an address that does not speak Matrix", async () => {
    const agent = web([
      ["https://home.test", WELL_KNOWN, 200, "<html>"],
      ["https://home.test", VERSIONS, 200, "<html>"],
    ]);
    await expect(discover(agent, "@bot:home.test")).rejects.toThrow(/No homeserver was found.*set matrix.homeserver/);
  });
});
