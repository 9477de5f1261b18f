import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { afterAll, beforeAll, expect, it, vi } from "vitest";
import { storedSession } from "../../src/matrix/auth/session.ts";
import { openStation } from "../web/setup/support.ts";
import { browse, startCas } from "./support/cas.ts";
import { Chat, startSynapse, User } from "./support/index.ts";

let cas: Awaited<ReturnType<typeof startCas>>;
let server: Awaited<ReturnType<typeof startSynapse>>;
let owner: User;

beforeAll(async () => {
  cas = await startCas("carol");
  const overrides = {
    cas_config: { enabled: true, server_url: cas.url },
    sso: { client_whitelist: ["http://127.0.0.1:"] },
  };
  server = await startSynapse({ inMemory: true, overrides });
  owner = await User.register("owner", { server });
});
afterAll(() => Promise.all([server?.close(), cas?.close()]));

const reaching = (ask, wanted) =>
  vi.waitFor(async () => {
    const state = await ask("setup.get");
    expect(state).toMatchObject(wanted);
    return state;
  }, 40_000);

const byPassword = ({ id, password }) => ({ homeserver: server.url, method: "password", userId: id, password });

it("goes from a password to a signed bot, and from a revoked token to one again by the recovery key", async () => {
  const account = await User.register("bot", { server });
  const { ask, config, logs, supervisor } = openStation();
  await ask("setup.signIn", { ...byPassword(account), owners: [owner.id] });
  const { recoveryKey } = await reaching(ask, { phase: "running", userId: account.id, identity: "signed" });
  expect(recoveryKey).toMatch(/^(\w{4} ){11}\w{4}$/);
  const chat = await Chat.open(owner, account);
  expect((await chat.ask(".help devices")).content.body).toContain(".devices");

  const byKey = { userId: owner.id, via: "api" };
  expect((await ask("setup.get", {}, byKey)).recoveryKey).toBeUndefined();
  await expect(ask("setup.acknowledgeRecoveryKey", {}, byKey)).rejects.toMatchObject({ code: "forbidden" });
  await expect(ask("setup.signIn", byPassword(owner))).rejects.toMatchObject({ code: "conflict" });

  const { dataDir } = config;
  const onDisk = (text) =>
    readdirSync(dataDir).some(
      (name) => name.startsWith("keymoji.db") && readFileSync(join(dataDir, name)).includes(text),
    );
  expect(onDisk(recoveryKey)).toBe(true);
  expect((await ask("setup.acknowledgeRecoveryKey")).recoveryKey).toBeUndefined();
  for (const secret of [recoveryKey, "wasShown", account.password]) {
    expect(onDisk(secret)).toBe(false);
    expect(logs.join()).not.toContain(secret);
  }

  const authorization = `Bearer ${storedSession(supervisor.store).accessToken}`;
  await fetch(`${server.url}/_matrix/client/v3/logout`, { method: "POST", headers: { authorization } });
  await owner.say(chat.roomId, "This ends the bot's long poll.");
  await reaching(ask, { phase: "failed", problem: expect.stringContaining("was revoked; sign in again") });
  await expect(ask("setup.signIn", byPassword(owner))).rejects.toThrow(`belongs to ${account.id}`);

  await ask("setup.signIn", byPassword(account));
  await reaching(ask, { phase: "running", identity: "unsigned", recoveryKey: undefined });
  await ask("devices.recover", { key: recoveryKey });
  expect(await ask("setup.get")).toMatchObject({ identity: "signed", owners: { added: [owner.id] } });
});

it("signs in by token, and a new owner counts at once", async () => {
  const person = await User.register("person", { server });
  const roomId = await person.createRoom();
  const { ask, supervisor } = openStation({ settings: { matrix: { encryption: false } } });
  await ask("setup.signIn", { homeserver: server.url, method: "token", accessToken: person.accessToken });
  await reaching(ask, { phase: "running", identity: "off" });
  expect(supervisor.parts.isPersonal).toBe(false);
  await ask("setup.setOwners", { owners: [person.id] });
  await reaching(ask, { phase: "running" });
  expect(supervisor.parts.isPersonal).toBe(true);
  await person.say(roomId, ".help devices");
  await person.waitFor(({ content }) => content.body?.includes(".devices"));
});

it.each(["comes back by itself", "is on another machine"])("signs in by SSO when the browser %s", async (where) => {
  const { ask } = openStation({ settings: { matrix: { encryption: false } } });
  const { ssoUrl } = await ask("setup.signIn", { homeserver: server.url, method: "sso", owners: [owner.id] });
  const address = await browse(ssoUrl);
  if (where === "is on another machine") await ask("setup.finishSso", { address });
  else await fetch(address);
  await reaching(ask, {
    phase: "running",
    userId: "@carol:localhost",
    ssoUrl: undefined,
    owners: { added: [owner.id] },
  });
});
