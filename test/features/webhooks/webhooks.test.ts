import fc from "fast-check";
import { expect, test, vi } from "vitest";
import { parseRequest } from "../../../src/features/webhooks/request.ts";
import { Steps } from "../../../src/jobs/steps.ts";
import { webhookApp } from "../../../src/web/http/webhooks.ts";
import { BOT, GUEST, moduleSource, OWNER, startBot } from "../../support/bot.ts";

const meta = { permissions: ["webhook"] };
const SHOP = moduleSource(
  "Shop",
  `@loader.webhook("echo") echo(_mx, { method, query, headers, text, data }) { return { method, query, headers, text, data }; }
  @loader.webhook("size") size(_mx, { text }) { return text.length; }
  @loader.webhook("sum", { method: "GET", schema: z.object({ n: z.coerce.number() }) }) sum(_mx, { data }) { return String(data.n + 1); }
  @loader.webhook("give") give(_mx, { data, respond }) {
    if (data.fail) throw new Error("inner detail");
    return data.status ? respond(data.status, data.body) : data.body;
  }
  @loader.webhook("count") async count(_mx, { data }) {
    const count = await this.db.increment("count");
    if (data.waits) await new Promise((resolve) => setTimeout(resolve, 3_600_000));
    return { count };
  }
  @loader.webhook("say") async say(mx, { data }) {
    await utils.answer(mx, "Sold", { roomId: data.roomId });
    await utils.setTimer(this.later, { after: "1h" });
  }
  @loader.timer() later() { return "Shipped"; }
  @loader.command({ help: "h" }) keep(_mx, event) { return "Kept: " + event.args; }`,
  { meta },
);

async function startShop(options) {
  const world = await startBot({ "shop.ts": SHOP }, options);
  const { bot } = world;
  const app = webhookApp({
    phase: "running",
    get parts() {
      return bot.parts;
    },
  });
  const perform = (name, input, actor = { userId: OWNER, via: "panel" }) =>
    bot.parts.admin.perform(name, input, actor, Steps.unrecorded(bot.store));
  const open = async (name, roomId) => {
    const { path, secret } = await perform("webhooks.newSecret", { module: "shop", name, roomId });
    const call = (json, { headers, query = "", ...init } = {}) =>
      app.request(path + query, {
        method: "POST",
        body: JSON.stringify(json),
        headers: { authorization: `Bearer ${secret}`, ...headers },
        ...init,
      });
    return Object.assign(call, { secret });
  };
  return { ...world, app, perform, open };
}

const whole = async (response) => [response.status, [...response.headers], await response.text()];

test("only a route's own, latest secret opens it, and every other try looks alike and is left unread", async () => {
  const { app, open, bot, perform } = await startShop();
  const [old, echo, other] = [await open("echo"), await open("echo"), await open("give")];
  const pull = vi.fn();
  const attempt = (path, secret) =>
    app.request(path, {
      method: "POST",
      headers: { authorization: `Bearer ${secret}` },
      body: new ReadableStream({ pull }, { highWaterMark: 0 }),
      duplex: "half",
    });
  const unknown = await whole(await attempt("/hooks/nobody/echo", echo.secret));
  expect(unknown[0]).toBe(404);
  for (const secret of ["", "wrong", old.secret, other.secret])
    expect(await whole(await attempt("/hooks/shop/echo", secret))).toEqual(unknown);
  for (const path of ["/hooks/shop/count", "/hooks/shop/none", "/hooks/shop", "/hooks/%E0/echo"])
    expect(await whole(await attempt(path, echo.secret))).toEqual(unknown);
  expect(pull).not.toHaveBeenCalled();
  expect(bot.store.all("SELECT 1 FROM webhooks WHERE instr(secret_hash, ?)", echo.secret)).toEqual([]);

  const headers = { cookie: "session=1", "x-original-uri": `/?secret=${echo.secret}`, "x-event": "push" };
  const seen = await (
    await echo({ a: 1 }, { headers: { ...headers, authorization: "Bearer key" }, query: `?q=1&secret=${echo.secret}` })
  ).json();
  expect(seen).toMatchObject({ method: "POST", data: { a: 1 }, headers: { "x-event": "push" } });
  expect(seen.query).toEqual({ q: "1" });
  expect(JSON.stringify(seen)).not.toMatch(/kmw_|session|Bearer/);

  const asGuest = perform("webhooks.newSecret", { module: "shop", name: "echo" }, { userId: GUEST, via: "api" });
  await expect(asGuest).rejects.toMatchObject({ code: "forbidden" });
  await perform("modules.disable", { module: "shop" });
  expect((await echo({})).status).toBe(503);
  await perform("modules.uninstall", { module: "shop", keepData: false });
  expect(await whole(await echo({}))).toEqual(unknown);
});

test("a result is inert text or JSON, and bad input is refused with its reason", async () => {
  const { open, logged } = await startShop();
  const [give, sum, size] = [await open("give"), await open("sum"), await open("size")];
  const page = await give({ body: "<script>1</script>" });
  expect(await page.text()).toBe("<script>1</script>");
  expect(Object.fromEntries(page.headers)).toMatchObject({
    "content-type": "text/plain; charset=utf-8",
    "x-content-type-options": "nosniff",
    "content-security-policy": expect.stringMatching(/^sandbox;/),
  });
  expect(await (await give({ body: { status: 302, text: "x" } })).json()).toEqual({ status: 302, text: "x" });
  const statuses = [];
  for (const json of [
    {},
    { status: 409, body: {} },
    { status: 204, body: "x" },
    { status: 302 },
    { body: "x".repeat(70_000) },
  ])
    statuses.push((await give(json)).status);
  expect(statuses).toEqual([204, 409, 204, 500, 500]);
  const failed = await give({ fail: true });
  expect([failed.status, await failed.text()]).toEqual([500, expect.not.stringContaining("inner detail")]);
  expect(logged()).toContain("inner detail");

  expect(await (await sum(undefined, { method: "GET", query: "?n=2" })).text()).toBe("3");
  const refused = await sum(undefined, { method: "GET", query: "?n=two" });
  expect([refused.status, (await refused.json()).error.message]).toEqual([400, expect.stringMatching(/^n: /)]);
  expect((await sum({})).headers.get("allow")).toBe("GET");
  expect((await size(null, { body: "{", headers: { "content-type": "application/json" } })).status).toBe(400);
  expect((await size(null, { body: "[".repeat(5000) + "]".repeat(5000) })).status).toBe(400);
  expect(await (await size(null, { body: "x".repeat(2 ** 20) })).json()).toBe(2 ** 20);
  expect((await size(null, { body: "x".repeat(2 ** 20 + 1) })).status).toBe(413);

  const burst = await Promise.all(Array.from({ length: 90 }, () => size({})));
  // One that has waited long for its turn is answered with 202.
  expect(new Set(burst.map(({ status }) => (status === 202 ? 200 : status)))).toEqual(new Set([200, 429]));
  expect((await give({})).status).toBe(204);
});

test("a request takes effect once, across a restart and when it is repeated with its key", async () => {
  const { open, bot, advance } = await startShop();
  const count = await open("count");
  const keyed = (key) => ({ headers: { "idempotency-key": key } });
  const twins = await Promise.all([count({}, keyed("a")), count({}, keyed("a"))]);
  expect(await Promise.all(twins.map((response) => response.json()))).toEqual([{ count: 1 }, { count: 1 }]);
  expect((await count({ other: 1 }, keyed("a"))).status).toBe(422);

  const cutShort = count({ waits: true }, keyed("b"));
  await vi.waitFor(async () => expect(await bot.parts.data.get("shop", "count")).toBe(2), 10_000);
  await bot.restart();
  expect((await cutShort).status).toBe(202);
  await advance(3_600_000);
  expect(await (await count({ waits: true }, keyed("b"))).json()).toEqual({ count: 2 });
  expect(await (await count({})).json()).toEqual({ count: 3 });
}, 30_000);

test("a route posts only in the room that the owner chose, and so do its timers", async () => {
  const { open, server, roomId, bot, advance, say } = await startShop();
  const elsewhere = server.createRoom({ [OWNER]: 100, [BOT]: 50 });
  await bot.settle();
  const sell = await open("say", roomId);
  expect((await sell({ roomId: elsewhere })).status).toBe(500);
  expect((await sell({})).status).toBe(204);
  await advance(3_600_000);
  expect(bot.messages().map((message) => [message.roomId, message.body, message.content["m.relates_to"]])).toEqual([
    [roomId, "Sold", undefined],
    [roomId, "Shipped", undefined],
  ]);
  expect(await say(".webhook shop say here", { room: elsewhere })).toEqual(["✅ Shop say now posts here."]);
  expect((await sell({ roomId })).status).toBe(500);
  expect((await sell({ roomId: elsewhere })).status).toBe(204);
});

test("chat shows a secret only in private, to no module, and not for long", async () => {
  const { app, server, bot, say, tap, advance } = await startShop();
  const shared = server.createRoom({ [OWNER]: 100, [BOT]: 50, [GUEST]: 0 });
  expect(await say(".webhook shop size secret", { room: shared })).toEqual([expect.stringContaining("none was made")]);
  expect(await say(".webhook", { room: shared, as: GUEST })).toEqual([]);
  expect((await say(".webhook"))[0]).toContain("POST /hooks/shop/size, off until it has a secret");
  const [shown, piped] = await say(".webhook shop size secret | .keep");
  expect(piped).toBe("Kept: ");
  const [secret] = /kmw_\w+/.exec(shown);
  expect((await app.request(`/hooks/Shop/size?secret=${secret}`, { method: "POST" })).status).toBe(200);
  expect((await say(".webhook shop"))[0]).toContain("/hooks/shop/size, has a secret, posts here");
  await say(".webhook shop echo secret");
  await tap("🗑️");
  const secrets = () => bot.messages().filter(({ body }) => body.includes("kmw_"));
  expect(secrets()).toHaveLength(1);
  await bot.restart();
  await advance(5 * 60_000);
  expect(secrets()).toEqual([]);
});

test("a review lists the routes, and a faulty declaration is refused with its place and remedy", async () => {
  const { perform } = await startShop();
  const review = (body, options) =>
    perform("install.reviewFile", { name: "a.ts", base64: btoa(moduleSource("A", body, options)) });
  const route = '@loader.webhook("in") a() {}';
  expect((await review(route, { meta })).abilities).toMatchObject([{ routes: ["POST /hooks/a/in"] }]);
  await expect(review(route)).rejects.toThrow(/a\.ts:7.*add "webhook" to Meta\.permissions/);
  await expect(review(`${route} @loader.webhook("in") b() {}`, { meta })).rejects.toThrow("already serves");
  await expect(review('@loader.webhook("a/b") a() {}', { meta })).rejects.toThrow("lower-case letters");
  await expect(review('@loader.webhook("a", { metod: "GET" }) a() {}', { meta })).rejects.toThrow('mean "method"');
});

test("a module never sees the secret, wherever a sender repeats it", async () => {
  const secret = `kmw_${"0123456789abcdef".repeat(4)}`;
  const types = fc.constantFrom("text/plain", "application/json", "application/x-www-form-urlencoded");
  const property = fc.asyncProperty(fc.string(), fc.string(), types, async (before, after, type) => {
    const text = `${before} ${secret} ${after}`;
    const body = type.endsWith("json") ? JSON.stringify({ [text]: text }) : text;
    const url = `http://localhost/?${new URLSearchParams({ secret, [text]: text })}`;
    const headers = { "content-type": type, referer: url };
    const seen = parseRequest(new Request(url, { method: "POST", headers }), Buffer.from(body));
    expect(seen).toHaveProperty("data");
    expect(JSON.stringify(seen)).not.toContain(secret);
  });
  await fc.assert(property, { seed: 7, numRuns: 100 });
});
