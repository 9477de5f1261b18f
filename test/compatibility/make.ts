// Writes this version's folder in test/fixtures, by using the built program and killing it at work.
import { cpSync, existsSync, mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import Database from "better-sqlite3";
import { expect, test, vi } from "vitest";
import { packageRoot } from "../../src/base/paths.ts";
import { BOT, Homeserver } from "./homeserver.ts";
import { FIXTURES, OWNER, openScene, ROOMS } from "./scene.ts";
import { DECLARED, DESK, leaveMore } from "./since-0.2.ts";
import { ownersDevice } from "./whispers.ts";

const { version } = JSON.parse(readFileSync(join(packageRoot, "package.json"), "utf8"));
const target = join(FIXTURES, version);

const CONFIG = `matrix:
  userId: "${BOT}"
  password: "throw-away-password"
owners: ["${OWNER}"]
dataDir: ./data
hints: false
modules:
  dir: ./community
${DECLARED}limits:
  cpu: 10s
`;

const edition = (number) => `import { loader } from "keymoji";

export const Meta = { name: "Edition", description: "Tells its version", version: "${number}.0.0", tags: [] };

export class EditionModule extends loader.Module {
  strings = {};

  @loader.command({ help: "Tell the version" })
  async edition() {
    return \`Edition ${number}, call \${await this.db.increment("calls")}\`;
  }
}
`;

function createRooms(server) {
  const state = (room, type, content, state_key = "") =>
    server.post(room, state_key || OWNER, type, content, { state_key });
  for (const room of Object.values(ROOMS)) {
    state(room, "m.room.create", { room_version: "11" });
    for (const user of [OWNER, BOT]) state(room, "m.room.member", { membership: "join" }, user);
    state(room, "m.room.join_rules", { join_rule: "invite" });
    state(room, "m.room.power_levels", { users: { [OWNER]: 100, [BOT]: 50 } });
  }
  state(ROOMS.encrypted, "m.room.encryption", { algorithm: "m.megolm.v1.aes-sha2" });
}

async function administer({ bot, http }) {
  const apiKey = (await bot.cli(["keys", "create", "--user", OWNER])).stdout.trim();
  const api = (method, path, body = {}) => http(apiKey, method, `/api/v1${path}`, body);
  for (const number of [1, 2]) {
    const { id } = await api("POST", "/reviews/file", { name: "edition.ts", base64: btoa(edition(number)) });
    await api("POST", `/reviews/${id}/confirm`);
  }
  await api("PUT", "/modules/Ledger/config/title", { value: "Household" });
  await api("PUT", "/modules/Ledger/config/token", { value: "throw-away" });
  await api("POST", "/modules/Poll/disable");
  await api("POST", "/roles/clerks/add", { userIds: ["@clerk:test"] });
  await api("POST", "/rules", { effect: "allow", who: "clerks", target: "command:book" });
  await api("POST", "/rules", { effect: "deny", who: "@barred:test", target: "module:ledger", duration: "7d" });
  await api("PUT", `/rooms/${ROOMS.main}/refusals`, { refusals: "explained" });
  const { secret } = await api("POST", "/webhooks/Alerts/alert/secret", { roomId: ROOMS.main });
  return { apiKey, webhookSecret: secret };
}

/** Leaves something of each kind open, and gives the ids of their messages. */
async function chat({ ask, press, tap, say, said }) {
  for (const command of [".book tea 250", ".book rent 90000", ".book jam 400", ".daily", ".edition"])
    await ask(command);
  await ask(".lang de", "@german:test");
  await ask(".remind 1h stretch");
  await ask(".survey", "@rater:test");
  expect((await ask("4", "@rater:test")).body).toContain("What should change?");
  const keyboard = (await ask(".counter Coffees")).id;
  await press(keyboard, "➕");
  const card = (await ask(".ticket new No ink")).id;
  await ask(".ticket new No paper");
  const menu = (await ask(".catalogue", "@browser:test")).id;
  await press(menu, "1️⃣", "@browser:test");
  const shop = (await ask(".catalogue", "@buyer:test")).id;
  for (const key of ["2️⃣", "1️⃣"]) await press(shop, key, "@buyer:test");
  await tap(shop, "1️⃣", "@buyer:test");
  await said(/How many/);
  say("3", "@buyer:test");
  await said(/How will you get it/);
  return { keyboard, card, menu };
}

/** Gives the bot a room key, and gives events that only its crypto store will be able to read. */
async function encrypt(server, { ask }) {
  const device = await ownersDevice(server);
  server.post(undefined, OWNER, "m.room.encrypted", await device.newRoomKey());
  server.post(ROOMS.encrypted, OWNER, "m.room.encrypted", await device.whisper("before"));
  await vi.waitFor(async () => expect((await ask(".stored whispers")).body).toBe('["before"]'), 20_000);
  const underOldKey = await device.whisper("megolm");
  return { underOldKey, newKey: await device.newRoomKey(), underNewKey: await device.whisper("olm") };
}

function keep(folder, records) {
  mkdirSync(join(target, "data"), { recursive: true });
  // One compact file, with what the write-ahead log held.
  const db = new Database(join(folder, "data", "keymoji.db"));
  db.prepare("VACUUM INTO ?").run(join(target, "data", "keymoji.db"));
  db.close();
  const isOwn = (path) => !existsSync(path.replace(join(folder, "community"), join(FIXTURES, "modules")));
  const community = join(folder, "community");
  cpSync(community, join(target, "community"), {
    recursive: true,
    filter: (path) => path === community || isOwn(path),
  });
  writeFileSync(join(target, "config.yaml"), CONFIG);
  for (const [name, record] of Object.entries(records))
    writeFileSync(join(target, `${name}.json`), `${JSON.stringify(record)}\n`);
}

test(`write the fixture of ${version}`, async () => {
  expect(existsSync(target), "a version's fixture is written once").toBe(false);
  const server = new Homeserver();
  const scene = await openScene(server);
  const { bot } = scene;
  await bot.write("config.yaml", CONFIG);
  for (const from of [join(packageRoot, "community"), join(FIXTURES, "modules")])
    cpSync(from, join(bot.folder, "community"), { recursive: true });
  await bot.write("community/desk.ts", DESK);
  createRooms(server);
  await scene.startAt(0);
  const facts = { ...(await administer(scene)), ...(await chat(scene)), ...(await encrypt(server, scene)) };
  const more = await leaveMore(scene, facts.apiKey);

  server.isStalled = true;
  scene.say(".transfer");
  await server.until(() => server.stalled.find(({ body }) => body === "Debited"));
  scene.say(".book stamps 80", OWNER, ROOMS.side);
  const queued = await server.until(() => server.stalled.find(({ body }) => body?.startsWith("stamps")));
  await bot.kill();
  keep(bot.folder, { facts: { ...facts, more, queued }, homeserver: server.state });
});
