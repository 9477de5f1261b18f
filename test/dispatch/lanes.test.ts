// No module holds up another's events or answers, and each module still gets a sender's events in order.
import { expect, test } from "vitest";
import { deferred } from "../../src/base/async.ts";
import { RequestFailure } from "../../src/matrix/homeserver.ts";
import { GUEST, moduleSource, OWNER, startBot, webService } from "../support/bot.ts";

const NET = { meta: { permissions: ["net:web.example"] } };
const ASK = 'await utils.request("https://web.example/x");';
const bodies = (chat) => chat.bot.messages().map(({ body }) => body);

/** A bot whose web service answers nothing until `revive` is called. */
async function withDeadService(files) {
  const back = deferred();
  const web = webService(() => back.promise);
  return { ...(await startBot(files, { web })), web, revive: () => back.resolve({}) };
}

test.each([
  ["watcher", `@loader.watcher(/line/) async hear(mx, event) { ${ASK} await event.reply("heard " + event.body); }`, ""],
  [
    "command",
    `@loader.command({ help: "x" }) async hear(mx, event) { ${ASK} return "heard " + event.args; }`,
    ".hear ",
  ],
])("a %s that awaits a dead service holds up no other module, and keeps its own order", async (_, body, start) => {
  const chat = await withDeadService({ "slow.ts": moduleSource("Slow", body, NET) });
  const lines = Array.from({ length: 14 }, (_, at) => `line ${at}`);
  for (const text of [...lines.map((line) => start + line), ".ping"]) chat.post(text);
  await expect.poll(() => bodies(chat)).toEqual(["🏓 Pong!"]);
  chat.revive();
  await expect.poll(() => bodies(chat).slice(1)).toEqual(lines.map((line) => `heard ${line}`));
});

const ORDER = moduleSource(
  "Order",
  `@loader.command({ help: "x" }) async order(mx, event) { ${ASK} await mx.fsm.setState(event, Steps.dish); }
   @loader.state(Steps.dish) dish(mx, event) { return "dish " + event.body; }`,
  { ...NET, top: 'const Steps = statesGroup("Steps", ["dish"]);' },
);

test("a command overtakes a slow dialog's answers, and ends the dialog only after them", async () => {
  const chat = await withDeadService({ "order.ts": ORDER });
  for (const text of [".order", "soup", "pie", ".ping", "too late"]) chat.post(text);
  await expect.poll(() => bodies(chat)).toEqual(["🏓 Pong!"]);
  await chat.answersTo(chat.revive);
  expect(bodies(chat)).toEqual(["🏓 Pong!", "dish soup", "dish pie"]);
});

test("an edit does not run a command again that is still waiting its turn", async () => {
  const body = `@loader.command({ help: "x" }) async slow(mx, event) { ${ASK} return "did " + event.args; }`;
  const chat = await withDeadService({ "slow.ts": moduleSource("Slow", body, NET) });
  const [, { id }] = [".slow 1", ".slow 2"].map((text) => chat.post(text));
  const fresh = { msgtype: "m.text", body: ".slow 3" };
  chat.post("* .slow 3", {
    content: { "m.new_content": fresh, "m.relates_to": { rel_type: "m.replace", event_id: id } },
  });
  chat.post(".ping");
  await expect.poll(() => bodies(chat)).toEqual(["🏓 Pong!"]);
  await chat.answersTo(chat.revive);
  expect(bodies(chat).slice(1)).toEqual(["did 1", "did 2"]);
});

/** Gives the server Synapse's default limit: ten writes at once, and then one in five seconds. */
function limitWrites({ server, bot: { clock } }) {
  const send = server.send.bind(server);
  let [tokens, at] = [10, clock.now()];
  server.send = async (write) => {
    [tokens, at] = [Math.min(10, tokens + (clock.now() - at) / 5000), clock.now()];
    if (tokens < 1)
      throw new RequestFailure("throttled", "slow down", { retryAfterMs: Math.ceil((1 - tokens) * 5000) });
    tokens--;
    return send(write);
  };
}

test.each([1, 70])("70 timers in %i rooms do not keep their user's command from the next write", async (rooms) => {
  const body = `@loader.command({ help: "x" }) async set() { await utils.setTimer(this.due, { after: "1h" }); }
    @loader.timer() due() { return "due"; }`;
  const chat = await startBot({ "timers.ts": moduleSource("Timers", body) });
  const places = Array.from({ length: rooms }, () => chat.server.createRoom({ [OWNER]: 100 }));
  await chat.answersTo(() => Array.from({ length: 70 }, (_, at) => chat.post(".set", { room: places[at % rooms] })));
  limitWrites(chat);
  await chat.advance(3_600_000 + 30_000);
  await chat.say(".ping");
  expect(await chat.answersTo(() => chat.advance(5100))).toContain("🏓 Pong!");
  await chat.advance(600_000);
  expect(bodies(chat).filter((text) => text === "due")).toHaveLength(70);
});

test("a module that has filled its share of a user keeps them from no other", async () => {
  const body = `@loader.command({ help: "x" }) spam(mx, event) { for (let at = 0; at < 40; at++) event.reply("spam"); }`;
  const chat = await startBot({ "spam.ts": moduleSource("Spam", body) });
  limitWrites(chat);
  chat.post(".spam");
  await expect.poll(() => bodies(chat)).toHaveLength(10);
  await chat.bot.clock.advance(30_000, () => chat.bot.settle(0, 20));
  expect(chat.bot.parts.sender.pace.isSlow).toBe(true);
  chat.post(".disable spam");
  await expect.poll(() => chat.bot.parts.registry.module("spam").state).toBe("disabled");
});

test("input that stops a module slows its sender, and everyone else is served", async () => {
  const body = `@loader.command({ help: "x", allowedFor: "everyone" })
    sed(mx, event) { return String(new RegExp(event.args).test("a".repeat(60) + "b")); }`;
  const chat = await startBot({ "sed.ts": moduleSource("Sed", body) }, { config: { limits: { cpu: "300ms" } } });
  for (let fault = 0; fault < 3; fault++)
    expect(await chat.say(".sed ^(a+)+$", { as: GUEST })).toEqual([expect.stringContaining("Sed was stopped")]);
  expect(await chat.say(".sed a")).toEqual(["true"]);
  expect(await chat.say(".sed a", { as: GUEST })).toEqual([expect.stringContaining("try again in a minute")]);
  await chat.advance(61_000);
  expect(await chat.say(".sed a", { as: GUEST })).toEqual(["true"]);
});

test("commands whose answers wait for the homeserver hold up no other module's", async () => {
  const body = `@loader.command({ help: "x" }) async talk(mx, event) { await event.reply("talk"); }`;
  const chat = await startBot({ "talk.ts": moduleSource("Talk", body) });
  chat.server.send = () => new Promise(() => {});
  for (const text of [".talk", ".talk", ".disable talk"]) chat.post(text);
  await expect.poll(() => chat.bot.parts.registry.module("talk").state).toBe("disabled");
});
