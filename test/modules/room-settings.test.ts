import { expect, test, vi } from "vitest";
import { Steps } from "../../src/jobs/steps.ts";
import { GUEST, moduleSource, OWNER, startBot } from "../support/bot.ts";

const ADMIN = "@admin:test";
const files = {
  "shop.ts": moduleSource(
    "Shop",
    `config = loader.config({
      size: { schema: z.number().max(9), description: "d", default: 1 },
      note: { schema: z.string(), description: "d", default: "" },
      token: { schema: z.string(), description: "d", secret: true },
      server: { schema: z.string(), description: "d" },
      fixed: { schema: z.string(), description: "d", readonly: true, default: "x" },
      shared: { schema: z.number(), description: "d", perRoom: false, default: 0 },
    });
    size(roomId) { return this.config.get("size", { roomId: roomId || undefined }); }
    @loader.command({ help: "h" }) get(mx, event) { return String(this.size(event.args)); }
    @loader.command({ help: "h" }) async put(mx, event) {
      const [key, value, roomId] = JSON.parse(event.args);
      await this.config.set(key, value ?? undefined, { roomId });
      return String(this.size());
    }
    @loader.command({ help: "h" }) async slow(mx, event) {
      const before = [this.size(), this.size(event.args)];
      await this.config.set("note", "size " + before, { roomId: event.roomId });
      await mx.waitFor("reply");
      return before + " then " + [this.size(), this.size(event.args)];
    }`,
    { meta: { permissions: ["net:setting:server"] } },
  ),
  "bar.ts": moduleSource(
    "Bar",
    `config = loader.config({ beer: { schema: z.string(), description: "d", required: true } });
    @loader.command({ help: "h" }) pour() { return this.config.get("beer"); }`,
  ),
};

async function start(options) {
  const chat = await startBot(files, options);
  const { bot, server } = chat;
  const createRoom = () => server.createRoom({ [OWNER]: 100, [ADMIN]: 50, [server.userId]: 50 });
  const [a, b] = [createRoom(), createRoom()];
  await bot.settle();
  const perform = (name, input, actor = { userId: OWNER, via: "api" }) =>
    bot.parts.admin.perform(name, input, actor, Steps.unrecorded(bot.store));
  const say = async (room, body, as = OWNER) => (await chat.say(body, { room, as })).join("\n");
  async function upgrade(old) {
    const room = createRoom();
    server.post(room, OWNER, "m.room.create", { predecessor: { room_id: old } }, { stateKey: "" });
    server.post(old, OWNER, "m.room.tombstone", { replacement_room: room }, { stateKey: "" });
    await bot.settle();
    return room;
  }
  return { ...chat, a, b, perform, say, upgrade };
}

test("a room's value stands before the bot-wide one, through a replay, upgrades and an uninstall", async () => {
  const { bot, a, b, say, tap, last, perform, upgrade } = await start();
  expect(await say(a, ".cfg --here shop size 5")).toBe("✅ Shop in the room: size = 5");
  expect(await say(b, ".cfg shop size 2")).toBe("✅ Shop: size = 2 (rooms with their own value: 1)");
  expect([await say(a, ".get"), await say(b, ".get"), await say(b, `.get ${a}`)]).toEqual(["5", "2", "5"]);
  expect(await say(b, `.cfg ${a} shop note two "whole" words`)).toContain('"two \\"whole\\" words"');
  expect(await say(a, ".cfg —here shop size 50")).toContain("at most 9");
  expect(await say(a, ".cfg !nowhere:test shop size 3")).toContain("not in that room");

  // The module's own writes.
  expect(await say(a, '.put ["size", 3]')).toBe("5");
  expect(await say(b, `.put ["size", 4, "${b}"]`)).toBe("4");
  expect(await say(b, `.put ["size", null, "${b}"]`)).toBe("3");
  for (const key of ["token", "server", "fixed", "shared"])
    expect(await say(a, `.put ["${key}", "x", "${a}"]`)).toContain("the same in every room");

  // A required setting is required where it is used.
  await say(a, ".cfg --here bar beer stout");
  expect([await say(a, ".pour"), await say(b, ".pour")]).toEqual([
    "stout",
    expect.stringContaining("needs its setting"),
  ]);

  // The editor leads from the bot-wide value to the room's.
  await say(b, ".cfg shop size");
  await tap("3️⃣");
  expect(last().body).toMatch(/Shop in the room: size = 3 \(bot-wide\)/);
  await tap("1️⃣");
  await say(b, "6");
  expect([await say(b, ".get"), await say(a, ".get")]).toEqual(["6", "5"]);

  await say(a, `.slow ${b}`);
  await perform("config.set", { module: "shop", key: "size", roomId: a, value: 7 });
  await perform("config.set", { module: "shop", key: "size", roomId: b, text: null });
  await perform("config.set", { module: "shop", key: "note", roomId: a, value: "the owner's" });
  await bot.restart();
  expect(await say(a, "go on")).toBe("5,6 then 7,3");
  expect(await perform("config.list", { module: "shop", roomId: a })).toMatchObject([
    { key: "size", value: 7, isOwn: true },
    { key: "note", value: "the owner's", isOwn: true },
  ]);

  const newest = await upgrade(await upgrade(a));
  expect(await say(newest, ".get")).toBe("7");
  await say(newest, `.put ["size", 8, "${a}"]`);
  for (const _ of ["in memory", "loaded again"]) {
    expect([await say(newest, ".get"), await say(b, `.get ${a}`), await say(newest, ".pour")]).toEqual([
      "8",
      "8",
      "stout",
    ]);
    await bot.restart();
  }
  expect(await perform("config.rooms", { module: "shop" })).toEqual([{ roomId: newest, keys: ["note", "size"] }]);

  await perform("modules.uninstall", { module: "shop", keepData: false });
  await perform("modules.uninstall", { module: "bar", keepData: true });
  expect(bot.store.all("SELECT module FROM module_room_config")).toEqual([{ module: expect.stringMatching(/^bar\//) }]);
});

test("a room's admins see and change what the owner has handed them, and nothing else", async () => {
  const { server, bot, a, b, say, tap, last, post, perform, upgrade } = await start();
  const asAdmin = (name, input, roomId = a) => perform(name, input, { userId: ADMIN, roomId, via: "chat" });
  expect(await say(a, ".cfg shop size 5", ADMIN)).toBe("");
  expect(await say(a, ".cfg --here --admins shop on")).toBe(
    "The room's admins may change their room's values of shop.",
  );
  expect(await say(a, ".cfg shop size 5", ADMIN)).toContain("in the room: size = 5");
  expect([await say(a, ".get"), await say(b, ".get")]).toEqual(["5", "1"]);
  expect([await say(a, ".cfg shop size 6", GUEST), await say(b, ".cfg shop size 6", ADMIN)]).toEqual(["", ""]);
  expect(await say(a, ".cfg bar", ADMIN)).toMatch(/These have settings: Shop\.$/);
  expect(await say(a, ".cfg --admins on", ADMIN)).toContain("Only an owner");
  expect(await say(a, `.cfg ${b} shop size 6`, ADMIN)).toContain("Only an owner");
  const secrets = [
    post(".cfg shop token sk-1", { room: a, as: ADMIN }),
    post(".cfg --here shop token sk-2", { room: a }),
  ];
  await bot.settle();
  expect(last().body).toBe("A room can have its own value only for: size, note.");
  expect(secrets.map(({ id }) => server.isRedacted(id))).toEqual([true, true]);
  for (const key of ["token", "server", "fixed", "shared"]) {
    await expect(asAdmin("config.set", { module: "shop", key, roomId: a, text: "1" })).rejects.toThrow(
      /every room|read-only/,
    );
    await expect(asAdmin("config.set", { module: "shop", key, text: "1" })).rejects.toThrow("Only an owner");
  }
  await expect(asAdmin("config.list", { module: "shop" })).rejects.toThrow("Only an owner");
  await expect(asAdmin("config.list", { module: "bar", roomId: a })).rejects.toThrow("Only an owner");

  await say(a, ".cfg", ADMIN);
  expect(last().body).toMatch(/Choose a module\.\s+1️⃣ Shop\s+✖️/);
  await tap("1️⃣", { as: GUEST });
  for (const key of ["1️⃣", "1️⃣", "1️⃣"]) await tap(key, { as: ADMIN });
  await say(a, "7", ADMIN);
  const editor = last();
  expect(await say(a, ".get")).toBe("7");
  await say(a, ".cfg --admins off");
  await tap("2️⃣", { as: ADMIN, message: editor });
  expect(await say(a, ".get")).toBe("7");

  // The latest decision holds wherever it reaches.
  await say(a, ".cfg --here --admins on");
  await say(a, ".cfg --admins bar off");
  expect(await asAdmin("config.modules", {})).toEqual(["Shop"]);
  const successor = await upgrade(a);
  expect(await say(a, ".cfg shop size 2", ADMIN)).toBe("");
  expect(await say(successor, ".cfg shop size 2", ADMIN)).toContain("size = 2");
  await say(successor, `.deny ${ADMIN} cfg`);
  expect(await say(successor, ".cfg shop size 3", ADMIN)).toBe("");
});

test("rooms' values are bounded, and an event costs the same with 1,000 of them as with 100", async () => {
  const { bot, a, say, perform } = await start();
  const { store } = bot;
  const fill = (count, value) =>
    store.transaction(() => {
      for (let at = 0; at < count; at++) bot.parts.settings.rooms.set("shop", `!r${at}:test`, "note", value);
    });
  async function costWith(rooms) {
    await bot.restart(() => fill(rooms, "hello"));
    await say(a, ".get");
    const spies = [vi.spyOn(store, "get"), vi.spyOn(store, "all"), vi.spyOn(store, "run")];
    const written = vi.spyOn(JSON, "stringify");
    await say(a, ".get");
    const cost = {
      queries: spies.flatMap(({ mock }) => mock.calls).filter(([sql]) => /config/.test(sql)).length,
      // All that goes into the sandbox or the journal is JSON.
      kilobytes: Math.round(written.mock.results.map(({ value }) => value).join("").length / 1000),
    };
    vi.restoreAllMocks();
    return cost;
  }
  const few = await costWith(100);
  const many = await costWith(1000);
  expect([few.queries, many.queries]).toEqual([0, 0]);
  expect(many.kilobytes).toBeLessThanOrEqual(few.kilobytes + 1);

  const note = (length) => perform("config.set", { module: "shop", key: "note", roomId: a, value: "x".repeat(length) });
  const used = bot.parts.quota.usedBy("shop");
  await note(60_000);
  expect(bot.parts.quota.usedBy("shop")).toBeGreaterThan(used + 60_000);
  await expect(note(70_000)).rejects.toThrow("64 KiB");
  expect(() => fill(40, "x".repeat(60_000))).toThrow("twice limits.value");
});
