import { execFile } from "node:child_process";
import { cp, rm } from "node:fs/promises";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { promisify } from "node:util";
import Database from "better-sqlite3";
import { describe, expect, test } from "vitest";
import { packageRoot } from "../../src/base/paths.ts";
import { moduleSource } from "../support/bot.ts";
import { FAULTS, startProxy } from "./support/faulty-proxy.ts";
import { BotProcess, Chat, startSynapse, User } from "./support/index.ts";
import { answers, expectTotal, numbers, TALLY, waitForAnswers } from "./support/tally.ts";

const run = promisify(execFile);
const counted = (count) => numbers(count).map((n) => `command ${n}`);

async function setUp(
  { onTestFinished },
  { throttled = false, server = undefined, through = undefined, modules = { "tally.js": TALLY } } = {},
) {
  const [account, owner] = await Promise.all([
    User.register("bot", { throttled, server }),
    User.register("owner", { server }),
  ]);
  const matrix = { homeserver: through ?? account.server.url, userId: account.id, password: account.password };
  const bot = await BotProcess.start({ account, owners: [owner], modules, config: { matrix } });
  onTestFinished(() => bot.close());
  return { account, owner, bot, chat: await Chat.open(owner, account) };
}

async function sayAll(user, roomId, bodies) {
  for (const body of bodies) await user.say(roomId, body);
}

// An event's id is its hash, so Synapse makes one event of two alike that it builds in the same millisecond.
const countAtOnce = (user, roomId, count) => Promise.all(numbers(count).map((n) => user.say(roomId, `.count ${n}`)));

const joinOf = (user, account, roomId, options) =>
  user.waitFor((e) => e.room_id === roomId && e.state_key === account.id && e.content.membership === "join", options);

// These spend most of their time waiting, so they wait together.
describe.concurrent("delivery", { timeout: 480_000 }, () => {
  test("under the default rate limit, 30 commands at once get 30 answers, and the status tells of the limit", async (context) => {
    const { owner, chat } = await setUp(context, { throttled: true });
    await countAtOnce(owner, chat.roomId, 30);
    await waitForAnswers(chat, "command", 30);
    expect(answers(chat, "command")).toEqual(counted(30));
    expect((await chat.ask(".status")).content.body).toMatch(/about 10 writes at once.*override_ratelimit/s);
  });

  test("a flooding user is told once, and starves no other room", async (context) => {
    const { account, owner, chat } = await setUp(context, { throttled: true });
    const [flooder, quiet] = await Promise.all([User.register("flooder"), Chat.open(owner, account)]);
    await owner.invite(chat.roomId, flooder);
    await flooder.join(chat.roomId);
    await sayAll(
      flooder,
      chat.roomId,
      numbers(120).map(() => ".count"),
    );
    const isNotice = ({ content }) => /skipping some of your messages/.test(content.body);
    await owner.waitFor(isNotice, { timeoutMs: 100_000 });
    const asked = await owner.say(quiet.roomId, ".echo here");
    const echo = await owner.waitFor(({ content }) => content.body === "echo here");
    const since = quiet.events.find(({ event_id }) => event_id === asked).origin_server_ts;
    const overtaking = chat.events.filter(
      ({ sender, origin_server_ts: at }) => sender === account.id && at > since && at < echo.origin_server_ts,
    );
    expect(overtaking.length).toBeLessThanOrEqual(3);
    expect(chat.events.filter(isNotice)).toHaveLength(1);
  });

  test("resets, hangs, 429, 502, HTML and cut-off JSON lose and double nothing", async (context) => {
    const { server } = await User.register("locator");
    const scripts = { send: [], sync: [] };
    const proxy = await startProxy(server.url, ({ url }) => scripts[/\/(send|sync)\b/.exec(url)?.[1]]?.shift());
    context.onTestFinished(() => proxy.close());
    const { owner, chat } = await setUp(context, { through: proxy.url });
    for (const script of Object.values(scripts))
      script.push(...Object.keys(FAULTS).flatMap((fault) => [fault, undefined]));
    let sent = 0;
    while (scripts.send.length + scripts.sync.length > 0 && sent < 30) {
      await owner.say(chat.roomId, ".count");
      await waitForAnswers(chat, "command", ++sent);
    }
    expect(scripts).toEqual({ send: [], sync: [] });
    await expectTotal(chat, "commands", sent);
    expect(answers(chat, "command")).toEqual(counted(sent));
  });

  test("a homeserver restart in the midst of work loses and doubles nothing", async (context) => {
    const server = await startSynapse();
    context.onTestFinished(() => server.close());
    const { owner, chat } = await setUp(context, { server });
    await countAtOnce(owner, chat.roomId, 30);
    await server.stop();
    await server.start();
    await owner.say(chat.roomId, ".count");
    await waitForAnswers(chat, "command", 31);
    await expectTotal(chat, "commands", 31);
    expect(answers(chat, "command")).toEqual(counted(31));
  });

  test("500 commands sent while the bot is down are answered, each sender's in order", async (context) => {
    const { owner, bot, chat } = await setUp(context);
    const guest = await User.register("guest");
    await owner.invite(chat.roomId, guest);
    await guest.join(chat.roomId);
    await bot.stop();
    const senders = Object.entries({ owner, guest });
    await Promise.all(
      senders.map(([name, user]) =>
        sayAll(
          user,
          chat.roomId,
          numbers(250).map((n) => `.echo ${name} ${n}`),
        ),
      ),
    );
    await bot.start();
    await waitForAnswers(chat, "echo", 500);
    for (const [name] of senders)
      expect(answers(chat, `echo ${name}`)).toEqual(numbers(250).map((n) => `echo ${name} ${n}`));
  });

  test("a dialog that times out while the bot is down takes the answer that was sent in time", async (context) => {
    const source = moduleSource(
      "Asker",
      `@loader.command({ help: "h" }) async ask(mx, event) { await mx.fsm.setState(event, Talk.on); return "asked"; }
      @loader.state(Talk.on) hear(mx, event) { return "heard " + event.body; }`,
      { top: 'const Talk = statesGroup("Talk", ["on"], { timeout: "60s" });' },
    );
    const { owner, bot, chat } = await setUp(context, { modules: { "asker.ts": source } });
    await chat.ask(".ask");
    await bot.stop();
    await owner.say(chat.roomId, "early");
    await sleep(61_000);
    await owner.say(chat.roomId, "late");
    await owner.say(chat.roomId, ".ping");
    await bot.start();
    await owner.waitFor(({ content }) => content.body === "🏓 Pong!");
    expect(answers(chat, "heard")).toEqual(["heard early"]);
  });

  test("history from before the first start or a join never runs, and malformed events are skipped", async (context) => {
    const [account, owner] = await Promise.all([User.register("bot"), User.register("owner")]);
    const [old, later] = [await owner.createRoom({ invite: [account] }), await owner.createRoom()];
    await account.join(old);
    for (const roomId of [old, later]) await owner.say(roomId, ".count");
    const bot = await BotProcess.start({ account, owners: [owner], modules: { "tally.js": TALLY } });
    context.onTestFinished(() => bot.close());
    await owner.invite(later, account);
    await joinOf(owner, account, later);
    const odd = { msgtype: "m.text", body: "x", formatted_body: 5, "m.new_content": [] };
    await owner.say(later, "x", { ...odd, "m.relates_to": { "m.in_reply_to": { event_id: 7 } } });
    await owner.send(later, "m.reaction", { "m.relates_to": "nonsense" });
    await owner.send(later, "m.sticker", { body: { ".count": true } });
    for (const roomId of [old, later]) await expectTotal(new Chat(owner, roomId, account.id), "commands", 0);
  });

  test("a disk that takes no writes stops the bot from advancing, and corrupts nothing", async (context) => {
    const { owner, bot, chat } = await setUp(context);
    await countAtOnce(owner, chat.roomId, 10);
    await run("prlimit", ["--pid", String(bot.pid), "--fsize=0:unlimited"]);
    await sayAll(owner, chat.roomId, [".count", ".count"]);
    await bot.waitForLog(/cannot be written/);
    expect(answers(chat, "command").length).toBeLessThanOrEqual(10);
    await run("prlimit", ["--pid", String(bot.pid), "--fsize=unlimited"]);
    await expectTotal(chat, "commands", 12);
    expect(answers(chat, "command")).toEqual(counted(12));
    await bot.stop();
    const db = new Database(join(bot.folder, "data", "keymoji.db"), { readonly: true });
    expect(db.pragma("integrity_check", { simple: true })).toBe("ok");
    db.close();
  });

  test("the bot follows a private room through versions 10, 11 and 12, and removal ends its keyboards and dialogs", async (context) => {
    const { account, owner } = await setUp(context);
    const admin = await User.register("admin");
    let roomId = await owner.createRoom({ version: "10", invite: [account, admin] });
    await Promise.all([admin.join(roomId), joinOf(owner, account, roomId), owner.setPower(roomId, admin, 100)]);
    const pressTwice = async (chat) => {
      const pad = (await chat.ask(".pad")).event_id;
      await admin.redact(
        roomId,
        await admin.react(roomId, pad, "k1").then(async (id) => (await waitForAnswers(chat, "press", 1)) && id),
      );
      await waitForAnswers(chat, "press", 2);
      return pad;
    };
    for (const version of ["11", "12"]) {
      await pressTwice(new Chat(admin, roomId, account.id));
      const path = `/_matrix/client/v3/rooms/${encodeURIComponent(roomId)}/upgrade`;
      roomId = (await admin.request("POST", path, { new_version: version })).replacement_room;
      await admin.invite(roomId, account);
      await joinOf(admin, account, roomId);
    }
    const chat = new Chat(admin, roomId, account.id);
    const pad = await pressTwice(chat);
    await chat.ask(".walk");
    await admin.kick(roomId, account);
    await admin.invite(roomId, owner);
    await owner.join(roomId);
    const after = await admin.say(roomId, "The owner brings it back");
    await owner.invite(roomId, account);
    await joinOf(admin, account, roomId, { after });
    await admin.react(roomId, pad, "k2");
    await admin.say(roomId, "on");
    await expectTotal(chat, "presses", 6);
    await expectTotal(chat, "steps", 0);
  });

  test("a backup taken while the bot works restores its device, data, keyboards and modules", async (context) => {
    const { owner, bot, chat } = await setUp(context);
    const pad = (await chat.ask(".pad")).event_id;
    const working = sayAll(
      owner,
      chat.roomId,
      numbers(40).map(() => ".count"),
    );
    await run(process.execPath, [join(packageRoot, "dist", "cli.js"), "backup", "copy"], { cwd: bot.folder });
    await working;
    await waitForAnswers(chat, "command", 40);
    await bot.kill();
    for (const name of ["data", "community"]) {
      await rm(join(bot.folder, name), { recursive: true });
      await cp(join(bot.folder, "copy", name), join(bot.folder, name), { recursive: true });
    }
    await bot.start();
    await owner.react(chat.roomId, pad, "k0");
    await waitForAnswers(chat, "press", 1);
    await expectTotal(chat, "commands", 40);
    expect(answers(chat, "command")).toEqual(counted(40));
    expect(bot.logs.map(({ msg }) => msg)).not.toContain("Signed in");
  });
});
