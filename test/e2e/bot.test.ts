import { readFileSync } from "node:fs";
import { join } from "node:path";
import { afterAll, beforeAll, describe, expect, it, onTestFinished } from "vitest";
import { parse, stringify } from "yaml";
import { packageRoot } from "../../src/base/paths.ts";
import { startProxy } from "./support/faulty-proxy.ts";
import { BotProcess, Chat, User } from "./support/index.ts";
import { book, orderZip, PIXEL, spinner } from "./support/modules.ts";

const DEFAULT_AVATAR = join(packageRoot, "assets", "avatar.png");
const TEN = Array.from({ length: 10 }, (_, index) => index + 1);

describe("a bot with an account of its own", () => {
  let owner: User, account: User, bot: BotProcess;

  beforeAll(async () => {
    [owner, account] = await Promise.all([User.register("owner"), User.register("bot")]);
    const modules = { "book.ts": book, "order.zip": orderZip, "spinner.ts": spinner };
    bot = await BotProcess.start({ account, owners: [owner], modules, config: { limits: { cpu: "1s" } } });
  });
  afterAll(() => bot?.close());
  const profile = () => owner.request("GET", `/profile/${bot.id}`);

  it("accepts its owner's invitation and not a stranger's", async () => {
    const stranger = await User.register("stranger");
    const unwanted = await stranger.createRoom({ invite: [account] });
    const chat = await Chat.open(owner, bot);
    expect((await chat.ask(".ping")).content.body).toBe("🏓 Pong!");
    const { joined_rooms } = await account.request("GET", "/joined_rooms");
    expect(joined_rooms).toContain(chat.roomId);
    expect(joined_rooms).not.toContain(unwanted);
  });

  it("has Keymoji's name and avatar, answers to its localpart, and takes another profile from its owner", async () => {
    const chat = await Chat.open(owner, bot);
    await expect.poll(profile).toEqual({ displayname: "Keymoji", avatar_url: expect.any(String) });
    expect(await owner.download((await profile()).avatar_url)).toEqual(readFileSync(DEFAULT_AVATAR));
    const localpart = bot.id.slice(1, bot.id.indexOf(":"));
    expect((await chat.ask(`${localpart}: profile name Butler`)).content.body).toBe("✅ Saved.");
    const url = await owner.upload("me.png", Buffer.from(PIXEL, "base64"));
    const after = await owner.say(chat.roomId, ".profile avatar", { msgtype: "m.image", filename: "me.png", url });
    await owner.waitFor(({ content }) => content.body === "✅ Saved.", { after });
    expect((await owner.download((await profile()).avatar_url)).toString("base64")).toBe(PIXEL);
    expect((await chat.ask("Butler: ping")).content.body).toBe("🏓 Pong!");
  });

  it("turns ten pages for ten taps where it may redact", async () => {
    const chat = await Chat.open(owner, bot, { botLevel: 50 });
    const { event_id: id } = await chat.ask(".book");
    for (const page of TEN) {
      const tap = await owner.react(chat.roomId, id, "➡️");
      expect((await chat.edited(id, tap)).body).toBe(`Page ${page}`);
      await chat.removed(tap);
    }
  });

  it("turns ten pages for ten taps where it may not redact", async () => {
    const chat = await Chat.open(owner, bot);
    const { event_id: id } = await chat.ask(".book");
    let tap = "";
    for (const page of TEN) {
      tap = await (page % 2 ? owner.react(chat.roomId, id, "➡️") : owner.redact(chat.roomId, tap));
      expect((await chat.edited(id, tap)).body).toBe(`Page ${page}`);
    }
  });

  it("holds a dialog from a zip module, and asks again after a wrong answer", async () => {
    const chat = await Chat.open(owner, bot);
    expect((await chat.ask(".order")).content.body).toBe("Which dish?");
    expect((await chat.ask("Soup")).content.body).toBe("How many?");
    expect((await chat.ask("lots")).content.body).toContain("Give a number");
    expect((await chat.ask("3")).content.body).toBe("3 × Soup");
  });

  it("sends an image, and changes only the buttons that differ when its keyboard is replaced", async () => {
    const chat = await Chat.open(owner, bot, { botLevel: 50 });
    const { event_id: id, content } = await chat.ask(".cover");
    expect(content).toMatchObject({ msgtype: "m.image", body: "Front", info: { mimetype: "image/png", w: 1, h: 1 } });
    expect((await owner.download(content.url)).toString("base64")).toBe(PIXEL);
    const dropped = await chat.button(id, "⬅️");
    const kept = await chat.button(id, "➡️");

    await chat.ask(`.flip ${id}`);
    expect(await chat.edited(id, id)).toMatchObject({ msgtype: "m.image", body: "Back", url: content.url });
    await chat.removed(dropped.event_id);
    await chat.button(id, "🔍");
    expect(await chat.press(id, "🔍")).toMatchObject({ body: "Page 1", url: content.url });
    const added = chat.events.filter(({ sender, type }) => sender === bot.id && type === "m.reaction");
    expect(added.map((event) => event.content["m.relates_to"]?.key)).toEqual(["⬅️", "➡️", "🔍"]);
    expect(chat.events.map((event) => event.redacts ?? event.content.redacts)).not.toContain(kept.event_id);
  });

  it("stops a module that loops, and starts it again", async () => {
    const chat = await Chat.open(owner, bot);
    const spinning = await chat.ask(".spin");
    await owner.waitFor(({ content }) => /was stopped.*limits\.cpu/.test(content.body), { after: spinning.event_id });
    expect((await chat.ask(".rest")).content.body).toBe("Resting");
  });

  it("answers in another room while a module loops", async () => {
    const patient = await BotProcess.start({
      account: await User.register("bot"),
      owners: [owner],
      modules: { "spinner.ts": spinner },
      config: { limits: { cpu: "10m" } },
    });
    onTestFinished(() => patient.close());
    const [chat, elsewhere] = [await Chat.open(owner, patient), await Chat.open(owner, patient)];
    const spinning = await chat.ask(".spin");
    expect((await elsewhere.ask(".ping")).content.body).toBe("🏓 Pong!");
    expect(chat.events.at(-1).event_id).toBe(spinning.event_id);
  });

  it("refuses a second process on its data folder in one sentence", async () => {
    const second = await BotProcess.prepare({ account, config: { dataDir: `${bot.folder}/data` } });
    second.spawn();
    expect(await second.exited.finally(() => second.close())).toBe(1);
    expect(second.output).toMatch(/^Another Keymoji is already using the data folder .*\.\n$/);
  });

  it("exits with 0 on SIGTERM, and comes back with its device, keyboard, dialog and avatar, and its new name", async () => {
    const devices = async () => (await account.request("GET", "/devices")).devices.map((d) => d.device_id).sort();
    const chat = await Chat.open(owner, bot, { botLevel: 50 });
    const { event_id: id } = await chat.ask(".book");
    expect((await chat.press(id, "⬅️")).body).toBe("Page 1");
    await chat.ask(".order");
    await chat.ask("Rice");
    const before = await devices();
    const { avatar_url } = await profile();

    expect(await bot.stop()).toBe(0);
    const config = parse(readFileSync(join(bot.folder, "config.yaml"), "utf8"));
    await bot.write("config.yaml", stringify({ ...config, matrix: { ...config.matrix, name: "Jeeves" } }));
    await bot.start();
    await expect.poll(profile).toEqual({ displayname: "Jeeves", avatar_url });

    expect((await chat.press(id, "➡️")).body).toBe("Page 2");
    expect((await chat.ask("2")).content.body).toBe("2 × Rice");
    expect(await devices()).toEqual(before);
    expect(bot.output).not.toContain(account.password);
  });
});

it("does not look up devices each time that it is used in another room", async ({ onTestFinished }) => {
  const [owner, account] = await Promise.all([User.register("owner"), User.register("bot")]);
  let queries = 0;
  const proxy = await startProxy(account.server.url, ({ url }) => {
    if (url.endsWith("/keys/query")) queries++;
  });
  onTestFinished(() => proxy.close());
  const matrix = { homeserver: proxy.url, userId: account.id, password: account.password };
  const bot = await BotProcess.start({ account, owners: [owner], config: { matrix } });
  onTestFinished(() => bot.close());
  await bot.waitForLog(/This device is signed/);
  const chats = [await Chat.open(owner, bot), await Chat.open(owner, bot)];
  for (const chat of chats) await chat.ask(".ping");
  const before = queries;
  for (const turn of TEN) await chats[turn % 2].ask(".ping");
  expect(before).toBeGreaterThan(0);
  expect(queries - before).toBeLessThan(5);
});
