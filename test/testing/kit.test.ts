import { once } from "node:events";
import { createServer } from "node:http";
import { expect, onTestFinished, test } from "vitest";
import { checkCrashes, GUEST, OWNER, startBot } from "../../src/testing/index.ts";
import { moduleSource } from "../support/bot.ts";

async function start(body, { top = "", meta = {}, ...options } = {}) {
  const bot = await startBot({ sources: { "a.ts": moduleSource("A", body, { top, meta }) }, ...options });
  onTestFinished(() => bot.close());
  return bot;
}

test("messages come from any user, room and thread, and dialogs, data and logs can be read", async () => {
  const bot = await start(
    `@loader.command({ help: "h", allowedFor: "everyone" }) async ask(mx, event) {
      await mx.fsm.setState(event, Ask.name);
      await mx.fsm.updateData(event, { thread: event.threadId ?? null, reply: event.replyToId ?? null });
      await this.db.set("asked", event.sender);
      return html\`<b>Name?</b>\`;
    }
    @loader.state(Ask.name) async name(mx, event, ctx) { await ctx.clear(); this.log.info("got " + event.content.msgtype); }
    @loader.command({ help: "h" }) file(mx, event) { return event.reply("Here", { media: { data: "abc", name: "a.txt" } }).then(() => {}); }
    @loader.command({ help: "h" }) fail() { throw new Error("Oh no"); }`,
    { top: 'const Ask = statesGroup("Ask", ["name"]);', prefix: "!" },
  );
  expect(() => bot.last).toThrow("no message");
  const room = await bot.createRoom();
  await bot.send("root", { room });
  const root = bot.lastSent;
  expect(await bot.send("!ask", { as: GUEST, thread: root, replyTo: root })).toEqual(["Name?"]);
  expect(bot.last).toMatchObject({ room, html: "<b>Name?</b>", buttons: [] });
  expect(await bot.dialog({ as: GUEST, room })).toEqual({
    state: "Ask:name",
    data: { thread: root.id, reply: root.id },
  });
  expect(await bot.dialog({ as: GUEST })).toBeUndefined();
  expect(await bot.data("a")).toEqual({ asked: GUEST });
  await bot.sendFile({ name: "me.png", data: "png" }, { as: GUEST, room });
  expect(bot.logs).toContainEqual({ level: "info", module: "A", text: "got m.image" });
  expect(await bot.dialog({ as: GUEST, room })).toBeUndefined();
  await bot.send("!file");
  expect(bot.last.file).toEqual({ name: "a.txt", data: new TextEncoder().encode("abc") });
  await bot.send("!fail");
  expect(bot.logs.at(-1)).toMatchObject({ level: "error", text: expect.stringMatching(/Oh no.*a\.ts:\d+/s) });

  await expect(bot.press("✅")).rejects.toThrow("no keyboard");
  await expect(bot.data("B")).rejects.toThrow(/The modules are: .*A/);
  await expect(bot.advance("soon")).rejects.toThrow("not a duration");
  await bot.close();
  await expect(bot.send("!ask")).rejects.toThrow("closed");
});

test("the module's own Date moves with the clock, at each timer and across a restart", async () => {
  const bot = await start(`
    @loader.command({ help: "h" }) async mark() { await this.db.set("at", Date.now()); await utils.setTimer(this.hours, { after: "2h" }); }
    @loader.timer() async hours() { return String(Math.round((new Date() - await this.db.get("at")) / 3600000)); }
    @loader.command({ help: "h" }) since() { return this.hours(); }`);
  await bot.send(".mark");
  expect(await bot.advance("5h")).toEqual(["2"]);
  await bot.restart({ downtime: 3600 });
  expect(await bot.send(".since")).toEqual(["6"]);
});

test("HTTP is stubbed behind the module's permissions, and nothing reaches a server", async () => {
  let connections = 0;
  const server = createServer((_, response) => response.end()).on("connection", () => connections++);
  await once(server.listen(0, "127.0.0.1"), "listening");
  onTestFinished(() => void server.close());
  const host = `127.0.0.1:${server.address().port}`;
  const base = `http://${host}`;
  const other = `http://localhost:${server.address().port}`;
  const bot = await start(
    `async onLoad() { await this.db.set("early", await (await utils.request("${base}/early")).json()); }
    @loader.command({ help: "h" }) get(mx, event) {
      const [url, body] = event.args.split(" ");
      return utils.request(url, { body }).then(async (r) => r.status + " " + await r.text(), (error) => error.message);
    }`,
    { meta: { permissions: [`net:${host}`] }, http: { [`${base}/early`]: { json: [1] } } },
  );
  const get = async (args) => (await bot.send(`.get ${args}`)).join();
  expect(await bot.data("A")).toEqual({ early: [1] });
  expect(await get(`${base}/none`)).toContain(`No stub answers GET ${base}/none`);
  bot.stub(`${base}/*`, { status: 404 });
  bot.stub(`POST ${base}/echo`, async ({ body }) => ({ body }));
  bot.stub(`${base}/away`, { status: 302, headers: { Location: `${other}/` } });
  bot.stub(`${base}/down`, () => Promise.reject(new Error("offline")));
  bot.stub(`${other}/`, { body: "forbidden" });
  expect(await get(`${base}/echo?x=1 hello`)).toBe("200 hello");
  expect(bot.requests.at(-1)).toMatchObject({ method: "POST", url: `${base}/echo?x=1` });
  expect(await get(`${base}/down`)).toContain("failed: offline");
  bot.stub(`${base}/early`, { json: [2] });
  await bot.restart();
  expect(await bot.data("A")).toEqual({ early: [2] });
  expect(await get(`${base}/echo`)).toMatch(/^404/);
  for (const url of [`${other}/`, `${base}/away`]) expect(await get(url)).toContain("to Meta.permissions");
  expect(() => bot.stub("/echo", {})).toThrow("whole address");
  expect(connections).toBe(0);
});

test("config is there for onLoad and is checked, and services are replaced", async () => {
  const body = `config = loader.config({ size: { schema: z.number().max(9), description: "d", default: 1 } });
    onLoad() { this.atLoad = this.config.get("size"); }
    @loader.command({ help: "h" }) show(mx, event) { return [this.atLoad, this.config.get("size"), mx.get(Die), mx.get(Coin), event.sender].join(); }`;
  const top =
    'import { service } from "keymoji"; const Die = service("die", () => 1), Coin = service("coin", () => 0);';
  const services = {
    die: () => 6,
    coin() {
      return "heads";
    },
  };
  const bot = await start(body, { top, services, config: { A: { size: 5 } } });
  await bot.configure("A", { size: 7 });
  await expect(bot.configure("A", { size: 70 })).rejects.toThrow(/A: size: .*9/);
  expect(await bot.send(".show")).toEqual([`5,7,6,heads,${OWNER}`]);
  await expect(start(body, { top, config: { A: { sise: 5 } } })).rejects.toThrow('no config key "sise"');
});

test.each([
  ["a mistake in Meta", () => start("", { meta: { version: "1.0" } }), /a\.ts:3: .*"1\.0\.0"/],
  ["a hook that fails", () => start('onLoad() { throw new Error("No way"); }'), /onLoad failed.*No way/],
  ["a missing path", () => startBot({ modules: ["missing.ts"] }), /missing\.ts.*does not exist/],
  ["a source outside the folder", () => startBot({ sources: { "../a.ts": "" } }), /outside/],
])("starting rejects for %s", (_, act, problem) => expect(act()).rejects.toThrow(problem));

test("checkCrashes names the step after which state in memory is lost, and what differs", async () => {
  const body = 'count = 0; @loader.command({ help: "x" }) next() { return "Number " + ++this.count; }';
  const twice = async (bot) => {
    for (const _ of [1, 2]) await bot.send(".next");
  };
  await expect(checkCrashes({ sources: { "tickets.ts": moduleSource("Tickets", body) } }, twice)).rejects.toThrow(
    /crash after step \d+, .*\n +missing: message "Number 2".*\n +extra: +message "Number 1"/,
  );
});

test("checkCrashes refuses a scenario that is not the same twice", async () => {
  let runs = 0;
  await expect(checkCrashes({}, () => ++runs)).rejects.toThrow("even with no crash");
});
