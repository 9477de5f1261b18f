import { join } from "node:path";
import Database from "better-sqlite3";
import { afterAll, beforeAll, expect, it, onTestFinished } from "vitest";
import { runProgram, startProgram } from "../app/program.ts";
import { folderWith } from "../matrix/auth/support.ts";
import { browse, startCas } from "./support/cas.ts";
import { BotProcess, Chat, startSynapse, User } from "./support/index.ts";
import { NioUser, sessionOf } from "./support/nio.ts";
import type { Synapse } from "./support/synapse.ts";

let server: Synapse, cas: Awaited<ReturnType<typeof startCas>>, owner: User;

beforeAll(async () => {
  cas = await startCas("carol");
  const overrides = {
    cas_config: { enabled: true, server_url: cas.url },
    sso: { client_whitelist: ["http://127.0.0.1:"] },
    refreshable_access_token_lifetime: "2s",
  };
  server = await startSynapse({ inMemory: true, overrides });
  owner = await User.register("owner", { server });
});
afterAll(() => Promise.all([server?.close(), cas?.close()]));

/** A folder whose config names no account. */
async function emptyBot(account, config = {}) {
  const bot = await BotProcess.prepare({
    account,
    owners: [owner],
    config: { matrix: {}, logLevel: "debug", ...config },
  });
  onTestFinished(() => bot.close());
  return bot;
}
const logIn = (bot, account, ...flags) =>
  runProgram(bot.folder, ["login", account.id, "--homeserver", server.url, ...flags], `${account.password}\n`);
const devicesOf = async (user) =>
  (await user.request("GET", "/devices")).devices
    .filter(({ display_name }) => display_name === "Keymoji")
    .map(({ device_id }) => device_id);

/** Fresh tokens for a stored session's device, with a refresh token, as an earlier Keymoji asked for. */
async function refreshableTokens(account, device_id) {
  const proof = { type: "m.login.password", identifier: { type: "m.id.user", user: account.id } };
  const body = { ...proof, password: account.password, device_id, refresh_token: true };
  const { access_token, refresh_token } = await account.request("POST", "/login", body);
  return { accessToken: access_token, refreshToken: refresh_token };
}

it("runs on a password login through rotations and a kill, moves with its keys, and ends when revoked", async () => {
  const account = await User.register("bot", { server });
  const owner = await NioUser.register("nio", { server });
  onTestFinished(() => owner.close());
  const config = { owners: [owner.id] };
  const [first, second] = [await emptyBot(account, config), await emptyBot(account, config)];
  expect((await logIn(first, account)).status).toBe(0);
  const devices = await devicesOf(account);
  const stored = new Database(join(first.folder, "data", "keymoji.db"));
  const tokens = JSON.stringify(await refreshableTokens(account, devices[0]));
  stored.prepare("UPDATE settings SET value = json_patch(value, ?) WHERE key = 'session'").run(tokens);
  stored.close();
  await first.start();
  const roomId = await owner.createRoom({ invite: [account], encrypted: true });
  await owner.waitFor(({ state_key, content }) => state_key === account.id && content.membership === "join");
  const chat = new Chat(owner, roomId, account.id);
  await chat.ask(".ping");
  while (!first.output.includes("was renewed")) await chat.ask(".ping");
  await first.kill();
  // What a kill in the middle of a rotation leaves: the server has issued new tokens, and nobody has saved them.
  const db = new Database(join(first.folder, "data", "keymoji.db"), { readonly: true });
  const refresh_token = db.prepare("SELECT value ->> 'refreshToken' FROM settings WHERE key = 'session'").pluck().get();
  db.close();
  await account.request("POST", "/refresh", { refresh_token });
  const missed = chat.ask(".ping");

  const exported = await runProgram(first.folder, ["session", "export"], "open sesame\n");
  expect(exported.stderr).toContain("Do not start Keymoji on this machine again");
  expect((await runProgram(second.folder, ["session", "import"], `open sesame\n${exported.stdout}`)).status).toBe(0);
  await second.start();
  // Its room key was shared before the move, so only the imported keys can read it.
  expect(sessionOf(await missed)).toBeDefined();
  while (!second.output.includes("was renewed")) await chat.ask(".ping");
  const answered = chat.events.flatMap(({ content }) => content["m.relates_to"]?.["m.in_reply_to"]?.event_id ?? []);
  expect(answered).toEqual([...new Set(answered)]);
  expect(await devicesOf(account)).toEqual(devices);
  expect(first.output + second.output).not.toMatch(/sy[tr]_/);

  await account.request("POST", "/logout/all", {});
  await owner.say(chat.roomId, ".ping");
  expect(await second.exited).toBe(1);
  // If the token ran out just then, it is the renewal that is refused.
  expect(second.output).toMatch(/(was revoked|has expired); run "keymoji login"/);
});

it("keeps its device when a soft logout leaves only the password", async () => {
  const account = await User.register("bot", { server });
  const folder = folderWith({ homeserver: server.url, userId: account.id, password: account.password });
  const { deviceId } = await folder.open();
  const { accessToken } = await refreshableTokens(account, deviceId);
  folder.store.setSetting("session", { ...folder.store.setting("session"), accessToken });
  const { client } = await folder.open();
  while (client.accessToken === accessToken) await client.getWhoAmI();
  expect(await devicesOf(account)).toEqual([deviceId]);
});

it("replaces a session only when told to, and leaves no device behind", async () => {
  const account = await User.register("bot", { server });
  const bot = await emptyBot(account);
  await logIn(bot, account);
  const before = await devicesOf(account);
  expect(await logIn(bot, account)).toMatchObject({ status: 1, stderr: expect.stringContaining("--replace") });
  expect((await logIn(bot, { ...account, password: "wrong" }, "--replace")).stderr).toContain("refused the password");
  expect(await devicesOf(account)).toEqual(before);
  await logIn(bot, account, "--replace");
  expect(await devicesOf(account)).toEqual([expect.not.stringMatching(before[0])]);
  await bot.write("config.yaml", JSON.stringify({ matrix: { userId: account.id, password: account.password } }));
  expect((await runProgram(bot.folder, ["logout"])).stdout).toContain("the next start signs in again");
  expect(await devicesOf(account)).toEqual([]);
});

it.each(["comes back by itself", "is on another machine"])("signs in by SSO when the browser %s", async (where) => {
  const login = startProgram((await emptyBot(owner)).folder, ["login", server.url, "--method", "sso"]);
  const back = await browse(await login.said(/http\S+redirectUrl\S+/));
  if (where === "is on another machine") login.stdin.write(`${back}\n`);
  else expect((await fetch(back)).status).toBe(200);
  expect(await login.ended).toMatchObject({ status: 0, stdout: expect.stringContaining("as @carol:localhost") });
});

it("on a person's account, by token, shows no presence, reads nothing and accepts no invitation", async () => {
  // This account never syncs, so that all of its presence is the bot's doing.
  const person = await User.register("person", { server });
  const roomId = await owner.createRoom({ invite: [person] });
  await person.join(roomId);
  const bot = await emptyBot(person, { owners: [person.id, owner.id] });
  const login = await runProgram(bot.folder, ["login", server.url, "--method", "token"], `${person.accessToken}\n`);
  expect(login.stdout).toContain(`Signed in as ${person.id}`);
  await bot.start();
  const invited = await owner.createRoom({ invite: [person] });
  const chat = new Chat(owner, roomId, person.id);
  await chat.ask(".ping");
  const { event_id: last } = await chat.ask(".ping");

  const presence = () => owner.request("GET", `/presence/${person.id}/status`);
  const receipts = async (nonce) => {
    const { rooms } = await owner.request("GET", `/sync?timeout=${nonce}`);
    return rooms.join[roomId].ephemeral.events.filter(({ type }) => type === "m.receipt");
  };
  // Synapse notes the time of every message, whoever wrote it.
  expect(await presence()).toEqual({ presence: "offline", last_active_ago: expect.any(Number) });
  expect(await receipts(0)).toEqual([]);
  expect((await owner.request("GET", `/rooms/${invited}/state/m.room.member/${person.id}`)).membership).toBe("invite");

  // The same questions do notice the person's own client.
  await person.request("GET", "/sync");
  await person.request("POST", `/rooms/${roomId}/receipt/m.read/${encodeURIComponent(last)}`, {});
  expect(await presence()).toMatchObject({ presence: "online" });
  expect(await receipts(1)).toHaveLength(1);
});
