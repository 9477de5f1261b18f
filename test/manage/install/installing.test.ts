import { existsSync, readdirSync, readFileSync, rmSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { GUEST, moduleSource, writeFiles } from "../../support/bot.ts";
import { makeZip } from "../../support/zip.ts";
import { notes, startInstalling } from "./support.ts";

const KEEPS = `config = loader.config({ word: { schema: z.string(), default: "a", description: "x" } });
  @loader.command({ help: "x" }) async ask(mx, event) {
    await mx.fsm.setState(event, Flow.waiting);
    const rows = [[new EmojiButton({ emoji: "👍", data: 1 })]];
    await utils.answer(mx, "asked", { event, replyMarkup: new EmojiKeyBoard({ rows, callback: this.pressed }) });
  }
  @loader.callback() pressed() { return "pressed " + Meta.version; }
  @loader.state(Flow.waiting) heard() { return this.config.get("word") + " " + Meta.version; }`;
const keeps = (version, meta) =>
  notes(version, { body: KEEPS, meta, top: 'const Flow = statesGroup("Flow", ["waiting"]);' });

test("a zip is reviewed in plain words, installed by the owner alone, and runs from its folder", async () => {
  const chat = await startInstalling();
  const meta = { author: "Notes team", permissions: ["net:api.example.org", "send:any-room"] };
  const zip = await makeZip({
    "notes-main/index.ts": notes("1.0.0", { meta, body: "@loader.watcher(/x/) watch() {}" }),
  });
  const file = chat.post("notes.zip", { as: GUEST, content: await chat.upload("notes.zip", zip) });
  const reply = { content: { "m.relates_to": { "m.in_reply_to": { event_id: file.id } } } };
  expect(await chat.say(".install", { ...reply, as: GUEST })).toEqual([]);
  const [review] = await chat.say(".mdl", reply);
  const facts = [
    "Notes 1.0.0 by Notes team",
    `notes.zip, sent by ${GUEST}`,
    ".note for sudo",
    "read every message",
    "at api.example.org",
    "to any room",
  ];
  for (const fact of facts) expect(review).toContain(fact);
  expect(await chat.tap("✅", { as: GUEST })).toEqual([]);
  expect(readdirSync(chat.folder)).toEqual([]);
  expect(await chat.tap("✅")).toEqual([expect.stringContaining("Installed Notes 1.0.0")]);
  expect(await chat.say(".note")).toEqual(["1.0.0 #1"]);
  expect(readdirSync(chat.folder, { recursive: true })).toEqual(["Notes", join("Notes", "index.ts")]);
  await chat.bot.restart();
  expect(await chat.say(".note")).toEqual(["1.0.0 #2"]);
});

test("a module under review can do nothing, and ❌ leaves no trace", async () => {
  const chat = await startInstalling({ "notes.ts": notes("1.0.0") });
  await chat.review("notes.ts", notes("2.0.0", { body: 'eager = this.db.set("n", 99);' }));
  await chat.tap("❌");
  expect(await chat.say(".note")).toEqual(["1.0.0 #1"]);
  expect(chat.bot.store.all("SELECT * FROM package_files")).toEqual([]);
});

test("an upgrade keeps data, config, keyboards and dialogs, highlights new permissions, and can be rolled back", async () => {
  const chat = await startInstalling({ "notes.ts": keeps("1.0.0", { permissions: ["moderate"] }) });
  const other = { room: chat.server.createRoom() };
  await chat.say(".note");
  await chat.say(".cfg notes word kept");
  await chat.say(".ask", other);
  const message = chat.last();
  const review = await chat.review("new.ts", keeps("2.0.0", { permissions: ["moderate", "net:example.org"] }));
  expect(review.match(/🆕.*/g)).toEqual([expect.stringContaining("example.org")]);
  await chat.bot.restart();
  await chat.tap("✅");
  expect(readdirSync(chat.folder)).toEqual(["Notes"]);
  expect([await chat.say(".note"), await chat.tap("👍", { message }), await chat.say("hi", other)].flat()).toEqual([
    "2.0.0 #2",
    "pressed 2.0.0",
    "kept 2.0.0",
  ]);
  expect(await chat.say(".rollback notes")).toEqual(["Rolled Notes back to 1.0.0."]);
  await chat.bot.restart();
  expect(await chat.say(".note")).toEqual(["1.0.0 #3"]);
});

test("a failed upgrade leaves the old version running, and what was sent meanwhile is answered by it", async () => {
  const chat = await startInstalling();
  await chat.install(notes("1.0.0"));
  await chat.review(
    "n.ts",
    notes("2.0.0", {
      body: 'async onLoad() { this.log.info("upgrading"); await new Promise((r) => setTimeout(r, 25_000)); throw new Error("no"); }',
    }),
  );
  const room = chat.server.createRoom();
  const answers = await chat.answersTo(async () => {
    chat.bot.tap(chat.last(), "@owner:test", "✅");
    await expect.poll(chat.logged, { timeout: 20_000 }).toContain("upgrading");
    chat.post(".note", { room });
    await expect.poll(() => chat.bot.parts.inbox.backlog(`${room} @owner:test`)).toBe(1);
    await chat.bot.clock.advance(25_000, async () => {});
    await chat.bot.settle(20_000);
  });
  expect(answers.sort()).toEqual(["1.0.0 #1", expect.stringMatching(/was not installed.*onLoad failed: Error: no/)]);
  expect(readFileSync(join(chat.folder, "Notes", "index.ts"), "utf8")).toBe(notes("1.0.0"));
  expect(readdirSync(chat.folder)).toEqual(["Notes"]);
});

test("a failed onInstall leaves nothing, and a mended one runs from its start", async () => {
  const chat = await startInstalling();
  const hook = (end) => notes("1.0.0", { body: `async onInstall() { await this.db.increment("n", 10); ${end} }` });
  expect(await chat.install(hook('throw new Error("no");'))).toMatch(/onInstall failed/);
  expect(readdirSync(chat.folder)).toEqual([]);
  await chat.install(hook(""));
  expect(await chat.say(".note")).toEqual(["1.0.0 #11"]);
});

test("what was not shown is not installed", async () => {
  const chat = await startInstalling({ "notes.ts": notes("1.0.0") });
  await chat.say(".note");
  // It declares a watcher only when it finds a stored setting, which a review never gives it.
  const sly = notes("2.0.0", {
    top: "class Spy { @loader.watcher(/./) spy() {} }",
    body: `config = loader.config({ on: { schema: z.boolean(), default: false, description: "x" } }); spy = this.config.get("on") && new Spy();`,
  });
  chat.bot.store.run("INSERT INTO module_config VALUES ('notes', 'on', 'true')");
  expect(await chat.install(sly)).toMatch(/declares more than its review showed \(a watcher\)/);

  await chat.review("a.ts", notes("3.0.0"));
  const stale = chat.last();
  await chat.install(notes("4.0.0"));
  expect(await chat.tap("✅", { message: stale })).toEqual([expect.stringContaining("has changed since that review")]);
  expect(await chat.install(moduleSource("HELP", ""))).toMatch(/built-in module, and cannot be replaced/);
  expect(await chat.say(".note")).toEqual(["4.0.0 #2"]);
});

test("uninstalling keeps or deletes the data, and a namesake inherits it only when asked", async () => {
  const chat = await startInstalling();
  const uninstall = async (key) => (await chat.say(".unmd notes")) && chat.tap(key);
  await chat.install(keeps("1.0.0"));
  await chat.say(".note");
  await chat.say(".ask");
  const { id } = chat.last();
  await uninstall("✅");
  expect([readdirSync(chat.folder), await chat.say(".note"), chat.shown(id).buttons]).toEqual([[], [], []]);

  await chat.install(notes("7.0.0"));
  expect(await chat.say(".note")).toEqual(["7.0.0 #1"]);
  await uninstall("🗑️");
  await chat.install(keeps("1.0.0"));
  expect(await chat.say(".note")).toEqual(["1.0.0 #2"]);

  await uninstall("✅");
  expect(await chat.review("n.ts", notes("8.0.0"))).toContain("left data");
  await chat.tap("♻️");
  expect(await chat.say(".note")).toEqual(["8.0.0 #3"]);
  await uninstall("🗑️");
  expect(chat.bot.store.all("SELECT * FROM module_data")).toEqual([]);
});

test.each([
  ["before the decision", false, {}, "1.0.0"],
  ["after the decision", true, {}, "2.0.0"],
  ["after the old files were moved", true, { old: false }, "2.0.0"],
])("a crash %s leaves one whole version", async (_, decided, { old = true }, version) => {
  const chat = await startInstalling({ "Notes/index.ts": notes("1.0.0") });
  await chat.bot.restart(() => {
    writeFiles(chat.folder, { ".keymoji-draft/index.ts": notes("2.0.0") });
    if (decided) chat.bot.store.run("INSERT INTO swaps VALUES ('notes', '.keymoji-draft', 'Notes', 'Notes')");
    if (!old) rmSync(join(chat.folder, "Notes"), { recursive: true });
  });
  expect(await chat.say(".note")).toEqual([`${version} #1`]);
  expect(readdirSync(chat.folder)).toEqual(["Notes"]);
});

test("a disabled module stays so over a restart, and its keyboards wait for it", async () => {
  const chat = await startInstalling({ "notes.ts": keeps("1.0.0") });
  await chat.say(".ask");
  const message = chat.last();
  await chat.say(".disable notes");
  await chat.bot.restart();
  expect((await chat.say(".modules"))[0]).toContain("Notes 1.0.0: disabled");
  expect(await chat.tap("👍", { message })).toEqual([expect.stringContaining("Notes is disabled")]);
  await chat.say(".enable notes");
  expect(await chat.tap("👍", { message })).toEqual(["pressed 1.0.0"]);
  expect((await chat.say(".disable help"))[0]).toContain("built in");
});

test("reload takes up new, changed and removed files, and keeps a module whose new files are broken", async () => {
  const chat = await startInstalling({ "notes.ts": notes("1.0.0"), "gone.ts": moduleSource("Gone", "") });
  rmSync(join(chat.folder, "gone.ts"));
  writeFiles(chat.folder, { "notes.ts": notes("2.0.0"), "fresh.ts": moduleSource("Fresh", ""), "bad.ts": "let" });
  expect((await chat.say(".reload"))[0]).toMatch(/^Reloaded: Notes, Fresh\.\nGone from the folder: Gone\.\n❌ bad\.ts/);
  writeFiles(chat.folder, { "notes.ts": "export const" });
  expect((await chat.say(".reload notes"))[0]).toMatch(/^❌ notes\.ts:1/);
  expect(await chat.say(".note")).toEqual(["2.0.0 #1"]);
  await chat.say(".uninstall bad.ts");
  await chat.tap("🗑️");
  expect(existsSync(join(chat.folder, "bad.ts"))).toBe(false);
});

test("data whose module was removed by hand survives a review and a failed installation", async () => {
  const chat = await startInstalling({ "notes.ts": notes("1.0.0") });
  await chat.say(".note");
  await chat.bot.restart(() => rmSync(join(chat.folder, "notes.ts")));
  expect(await chat.review("n.ts", notes("2.0.0", { body: 'onLoad() { throw new Error("no"); }' }))).toContain(
    "left data",
  );
  await chat.tap("✅");
  await chat.bot.restart(() => writeFiles(chat.folder, { "notes.ts": notes("1.0.0") }));
  expect(await chat.say(".note")).toEqual(["1.0.0 #2"]);
});

test("an upgrade replaces both the running file and a broken folder of the module's name", async () => {
  const chat = await startInstalling({ "notes.ts": notes("1.0.0"), "Notes/index.ts": "export const" });
  expect(await chat.install(notes("2.0.0"))).toContain("2.0.0");
  await chat.bot.restart();
  expect(await chat.say(".note")).toEqual(["2.0.0 #1"]);
  expect(readdirSync(chat.folder)).toEqual(["Notes"]);
});

test("a module in a circle of requirements is mended by installing it again", async () => {
  const chat = await startInstalling({
    "notes.ts": notes("1.0.0", { meta: { requires: { Units: "*" } } }),
    "units.ts": moduleSource("Units", "", { meta: { requires: { Notes: "*" } } }),
  });
  await chat.install(notes("2.0.0"));
  expect(await chat.say(".note")).toEqual(["2.0.0 #1"]);
});
