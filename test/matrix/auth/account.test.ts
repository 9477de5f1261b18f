import { describe, expect, test } from "vitest";
import { logOut } from "../../../src/matrix/auth/devices.ts";
import { signIn } from "../../../src/matrix/auth/sign-in.ts";
import { failure, fakeServer, json, ME, raw, reset } from "../client/fake-server.ts";
import { expired, folderWith, issued, whoami } from "./support.ts";

const revoked = failure(401, "M_UNKNOWN_TOKEN");

describe("an expired token", () => {
  test("is refreshed once for many requests, and the new one is saved before its use", async () => {
    const saved: string[] = [];
    const answer = (response) => {
      if (response.req.headers.authorization === "Bearer access-1") return expired(response);
      saved.push(folder.store.setting("session").refreshToken);
      json({ user_id: ME })(response);
    };
    const server = await fakeServer({ login: [issued(1)], refresh: [issued(2)], whoami: Array(10).fill(answer) });
    const folder = folderWith(server.account);
    const account = await folder.open();
    await Promise.all(Array.from({ length: 5 }, () => whoami(account)));
    expect(server.asked("refresh")).toMatchObject([{ body: '{"refresh_token":"refresh-1"}', auth: undefined }]);
    expect(saved).toEqual(Array(5).fill("refresh-2"));
    expect(folder.secrets.mask("access-1 refresh-1 access-2 refresh-2")).not.toMatch(/\d/);
  });

  test.each([
    ["a reset", reset],
    ["a server error", failure(500, "M_UNKNOWN")],
    ["a proxy's refusal", raw(403, "<html>")],
  ])("survives %s during the refresh, and a restart after it", async (_, fault) => {
    const server = await fakeServer({ login: [issued(1)], refresh: [fault, issued(2)], whoami: [expired, expired] });
    const folder = folderWith(server.account);
    await expect(whoami(await folder.open())).rejects.toMatchObject({ kind: "unavailable" });
    expect(await whoami(await folder.open())).toEqual({ user_id: ME });
    expect(server.asked("refresh").map(({ body }) => JSON.parse(body).refresh_token)).toEqual([
      "refresh-1",
      "refresh-1",
    ]);
  });

  test("with a dead refresh token is replaced by the password, on the same device with the same keys", async () => {
    const script = { login: [issued(1), issued(2)], refresh: [failure(403, "M_FORBIDDEN")], whoami: [expired] };
    const server = await fakeServer(script);
    const folder = folderWith(server.account);
    const account = await folder.open();
    folder.addKey("key");
    await whoami(account);
    expect(JSON.parse(server.asked("login")[1].body).device_id).toBe("DEVICE");
    expect(folder.keys()).toHaveLength(1);
  });

  test("with no way to renew it ends in advice, and the next sign-in resumes the device", async () => {
    const server = await fakeServer({ whoami: [expired] });
    const { store } = folderWith();
    await folderWith(server.account, store).open();
    const account = await folderWith({}, store).open();
    await expect(whoami(account)).rejects.toThrow(/M_UNKNOWN_TOKEN/);
    expect((await account.revoked()).message).toMatch(/has expired; run "keymoji login"/);
    await folderWith(server.account, store).open();
    expect(JSON.parse(server.asked("login")[1].body).device_id).toBe("DEVICE");
  });
});

test("a revoked device is not brought back by the password, nor refreshed again and again", async () => {
  const server = await fakeServer({ login: [issued(1)], refresh: [revoked], whoami: [revoked, revoked] });
  const account = await folderWith(server.account).open();
  for (let round = 0; round < 2; round++) await expect(whoami(account)).rejects.toThrow(/M_UNKNOWN_TOKEN/);
  expect([server.asked("login").length, server.asked("refresh").length]).toEqual([1, 1]);
});

describe("replacing the device", () => {
  test("signs out one that Keymoji made, and forgets its keys", async () => {
    const server = await fakeServer({ login: [issued(1), issued(2, "NEW")], logout: [json({})] });
    const folder = folderWith(server.account);
    const old = await folder.open();
    folder.addKey("key");
    await old.replaceDevice();
    await old.revoked();
    expect(server.asked("logout")).toMatchObject([{ auth: "Bearer access-1" }]);
    expect(folder.keys()).toEqual([]);
    expect((await folder.open()).client.accessToken).toBe("access-2");
  });

  test("leaves a borrowed one alone, and lasts until the config's token changes", async () => {
    const server = await fakeServer({ logout: [] });
    const folder = folderWith({ ...server.account, accessToken: "borrowed" });
    await (await folder.open()).replaceDevice();
    expect((await folder.open()).deviceId).toBe("DEVICE");
    expect(server.asked("logout")).toEqual([]);
    expect((await folderWith({ accessToken: "another" }, folder.store).open()).deviceId).toBe("OTHER");
  });
});

test("logging out keeps the session until the server has ended it", async () => {
  const server = await fakeServer({ login: [issued(1)], logout: [reset, expired, json({})], refresh: [issued(2)] });
  const folder = folderWith(server.account);
  await folder.open();
  folder.addKey("key");
  await expect(logOut(folder.connections, folder)).rejects.toThrow(/its session is kept/);
  expect(folder.keys()).toHaveLength(1);
  await logOut(folder.connections, folder);
  expect(server.asked("logout").at(-1).auth).toBe("Bearer access-2");
  expect(folder.keys()).toEqual([]);
  expect(JSON.stringify(folder.store.setting("session"))).not.toMatch(/access-|refresh-/);
});

describe("on a server that spends a refresh token at once", () => {
  const lasting = json({ user_id: ME, device_id: "DEVICE", access_token: "lasting" });

  test.each([{ userId: ME, password: "secret" }, { loginToken: "once" }])(
    "a sign-in with %j asks for none",
    async (credentials) => {
      const server = await fakeServer({ login: [lasting] });
      await signIn(folderWith().connections, server.url, credentials);
      expect(server.asked("login").map(({ body }) => JSON.parse(body).refresh_token)).toEqual([undefined]);
    },
  );

  test("a stored session outlives a lost answer by the password, with its device and keys", async () => {
    const server = await fakeServer({
      login: [issued(1), lasting],
      refresh: [reset, revoked],
      whoami: [revoked, revoked],
    });
    const folder = folderWith(server.account);
    const account = await folder.open();
    folder.addKey("key");
    await expect(whoami(account)).rejects.toMatchObject({ kind: "unavailable" });
    await whoami(account);
    expect(JSON.parse(server.asked("login")[1].body).device_id).toBe("DEVICE");
    expect(folder.keys()).toHaveLength(1);
    expect(folder.store.setting("session").accessToken).toBe("lasting");
    expect(folder.store.setting("session").refreshToken).toBeUndefined();
  });
});

test.each([
  ["gets a refresh token for the same device", issued(2), "access-2"],
  ["is kept if no refresh token can be had", failure(429, "M_LIMIT_EXCEEDED"), "brief"],
])("a password's token that would expire anyway %s", async (_, second, accessToken) => {
  const brief = json({ user_id: ME, device_id: "DEVICE", access_token: "brief", expires_in_ms: 1000 });
  const server = await fakeServer({ login: [brief, second] });
  expect((await folderWith(server.account).open()).client.accessToken).toBe(accessToken);
  expect(JSON.parse(server.asked("login")[1].body)).toMatchObject({ device_id: "DEVICE", refresh_token: true });
});
