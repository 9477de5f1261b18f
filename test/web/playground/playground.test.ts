import { existsSync, readdirSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { expect, it, onTestFinished, vi } from "vitest";
import { configSchema } from "../../../src/config/schema.ts";
import { SkippingClock } from "../../../src/testing/skipping-clock.ts";
import { Playground } from "../../../src/web/playground/playground.ts";
import { moduleSource, scratch } from "../../support/bot.ts";
import { openStation } from "../setup/support.ts";

vi.setConfig({ testTimeout: 90_000 });

const base64 = (text) => Buffer.from(text).toString("base64");
const last = (state) => state.messages.at(-1);
const PING = moduleSource(
  "Pong",
  `@loader.command({ help: "Pong", allowedFor: "everyone" }) async pong() { return "pong!"; }`,
);

/** The system's folder for temporary files, made empty for this test. */
function ownTemporaries() {
  const folder = scratch();
  vi.stubEnv("TMPDIR", folder);
  onTestFinished(() => vi.unstubAllEnvs());
  return folder;
}

async function watchUntil(ask, isWanted) {
  let state = await ask("playground.get");
  while (!isWanted(state)) state = await ask("playground.get", { after: state.revision });
  return state;
}

it("offers the examples to a newcomer, with keyboards, dialogs and two personas", async () => {
  const { ask } = openStation();
  const first = await ask("playground.get");
  expect(first.modules.map(({ name }) => name)).toEqual(expect.arrayContaining(["Counter", "Installer"]));
  expect(first.messages).toEqual([]);
  expect((await ask("playground.get")).revision).toBe(first.revision);

  const counter = last(await ask("playground.say", { as: "owner", text: ".counter" }));
  expect(counter.reactions).toContainEqual({ key: "➕", from: ["bot"] });
  const pressed = last(await ask("playground.tap", { as: "owner", messageId: counter.id, key: "➕" }));
  expect(pressed).toMatchObject({ id: counter.id, edited: true, body: expect.stringContaining("1") });
  const minus = last(await ask("playground.tap", { as: "guest", messageId: counter.id, key: "➖" }));
  // The bot has removed the tap, and the chip stays where the tap took it.
  expect(minus.reactions).toEqual([
    { key: "➖", from: ["bot"] },
    { key: "➕", from: ["bot"] },
  ]);

  const said = last(await ask("playground.say", { as: "guest", text: "<b>hi</b>", replyToId: counter.id }));
  expect(said).toMatchObject({ from: "guest", body: "<b>hi</b>", html: undefined, replyToId: counter.id });
  const tap = async (as) => last(await ask("playground.tap", { as, messageId: said.id, key: "👍" })).reactions;
  await tap("guest");
  expect(await tap("owner")).toEqual([{ key: "👍", from: ["guest", "owner"] }]);
  expect(await tap("guest")).toEqual([{ key: "👍", from: ["owner"] }]);
  await expect(ask("playground.tap", { as: "owner", messageId: "$gone", key: "👍" })).rejects.toMatchObject({
    code: "not_found",
  });

  const { dialogs } = await ask("playground.say", { as: "guest", text: ".survey" });
  expect(dialogs).toMatchObject([{ module: "Survey", userId: "@guest:playground" }]);
});

it("installs and removes modules on copies, and leaves the real bot's files, data and log alone", async () => {
  const { ask, config, logs, supervisor } = openStation({
    settings: { prefix: "!", logRoom: "!log:test", limits: { upload: 0.01 } },
  });
  const linked = scratch({ "index.ts": moduleSource("Linked", "") });
  symlinkSync(linked, join(config.modules.dir, "linked"));
  const writes = () => supervisor.store.get("SELECT total_changes() AS count").count;
  const before = writes();

  const file = { name: "pong.ts", base64: base64(PING) };
  expect(last(await ask("playground.drop", { as: "guest", ...file })).from).toBe("guest");
  await ask("playground.drop", { as: "owner", ...file });
  const review = last(await watchUntil(ask, (state) => last(state).reactions.length > 1));
  expect(review.body).toContain("Pong");
  await ask("playground.tap", { as: "owner", messageId: review.id, key: "✅" });
  await watchUntil(ask, (state) => last(state).id !== review.id);
  expect(last(await ask("playground.say", { as: "guest", text: "!pong" })).body).toBe("pong!");

  const question = last(await ask("playground.say", { as: "owner", text: "!uninstall linked" }));
  await ask("playground.tap", { as: "owner", messageId: question.id, key: question.reactions[0].key });
  await watchUntil(ask, ({ modules }) => !modules.some(({ name }) => name === "Linked"));

  const picture = async (name) => last(await ask("playground.drop", { as: "guest", name, base64: "AAAA" })).file;
  expect(await picture("a.png")).toEqual({ name: "a.png", kind: "image", dataUrl: "data:image/png;base64,AAAA" });
  expect(await picture("a.svg")).toEqual({ name: "a.svg", kind: "file" });
  const large = { as: "owner", name: "big.zip", base64: base64("x".repeat(20_000)) };
  await expect(ask("playground.drop", large)).rejects.toThrow("limits.upload");

  expect(readdirSync(config.modules.dir)).toEqual(["linked"]);
  expect(existsSync(join(linked, "index.ts"))).toBe(true);
  expect(writes()).toBe(before);
  expect(logs).toEqual([]);

  const fresh = await ask("playground.reset");
  expect(fresh.messages).toEqual([]);
  expect(fresh.modules.filter(({ builtin }) => !builtin).map(({ name }) => name)).toEqual(["Linked"]);
});

it("shows late answers, outlasts modules that wait, loop or flood, and keeps only the latest messages", async () => {
  const body = `
    @loader.command({ help: "For a test" }) async later(mx, event) {
      await new Promise((resolve) => setTimeout(resolve, 1500));
      console.log("woke up");
      return html\`<b onclick="x()">late</b><script>x()</script>\`;
    }
    @loader.command({ help: "For a test" }) async spin() { for (;;); }
    @loader.command({ help: "For a test" }) async flood(mx, event) {
      for (let n = 1; n <= 250; n++) await utils.answer(mx, "line " + n, { event });
    }`;
  const { ask } = openStation({
    modules: { "odd.ts": moduleSource("Odd", body) },
    settings: { limits: { sendsPerRun: 300, queuedPerUser: 300, cpu: "1s" } },
  });
  await ask("playground.say", { as: "owner", text: ".later" });
  const late = await watchUntil(ask, (state) => last(state).from === "bot");
  expect(last(late).html).toBe("<b>late</b>&lt;script&gt;x()&lt;/script&gt;");
  expect(late.logs).toContainEqual(expect.objectContaining({ module: "Odd", text: "woke up" }));

  await ask("playground.say", { as: "owner", text: ".flood" });
  expect((await watchUntil(ask, (state) => last(state).body === "line 250")).messages).toHaveLength(200);

  await ask("playground.say", { as: "owner", text: ".spin" });
  await watchUntil(ask, ({ logs }) => logs.some(({ level, module }) => level === "error" && module === "Odd"));
  expect(last(await ask("playground.say", { as: "owner", text: ".help" })).from).toBe("bot");
});

it("closes after a quarter of an hour unused, and ends with the supervisor", async () => {
  const dir = scratch({ "pong.ts": PING });
  const { ask, close } = openStation({ modules: { "pong.ts": PING } });
  const temporaries = ownTemporaries();
  const clock = new SkippingClock();
  const playground = new Playground(configSchema.parse({ modules: { dir } }), clock);
  onTestFinished(() => playground.end());
  const skip = (minutes) => clock.advance(minutes * 60_000, async () => {});

  const { revision } = await playground.act((room) => room.say("owner", ".pong"));
  await skip(14);
  await playground.watch(undefined);
  await skip(14);
  expect(await playground.watch(undefined)).toMatchObject({ revision, messages: [{}, { body: "pong!" }] });
  expect(readdirSync(temporaries)).toHaveLength(1);
  await skip(16);
  await vi.waitFor(() => expect(readdirSync(temporaries)).toEqual([]), 10_000);

  const opened = await ask("playground.get");
  const watching = expect(ask("playground.get", { after: opened.revision })).rejects.toMatchObject({
    code: "unavailable",
  });
  await close();
  await watching;
  expect(readdirSync(temporaries)).toEqual([]);
});
