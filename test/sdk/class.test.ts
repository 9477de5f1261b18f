import { createServer } from "node:http";
import { join } from "node:path";
import { expect, onTestFinished, test } from "vitest";
import { GUEST, moduleSource, startBot } from "../support/bot.ts";

test("a lunch order goes through a dialog and a keyboard", async () => {
  const { say, tap, last } = await startBot({}, { paths: [join(import.meta.dirname, "lunch.ts")] });
  const as = GUEST;
  expect(await say(".eat", { as })).toEqual(["What would you like?"]);
  expect(await say("<i>soup", { as })).toEqual(["How much <i>soup?"]);
  expect(await say("lots", { as })).toEqual([expect.stringContaining("number")]);
  expect(await say("9", { as })).toEqual(["Too much."]);
  expect(await say("3", { as })).toEqual(["3 × <i>soup?"]);
  await tap("✅", { as });
  expect(last()).toMatchObject({ body: "3 so far.", buttons: [] });
});

test("arguments are typed, and mistakes and errors are explained", async () => {
  const body = `@loader.command({ help: "Books", args: z.object({ who: z.string(), n: z.number(), why: z.string().optional() }) })
  book(mx, event, args) { return JSON.stringify(args); }
  @loader.command({ help: "h" }) boom() { throw new Error("inner detail"); }
  @loader.watcher(/hi (\\w+)/) hi(mx, event, match) { return match[1]; }
  @loader.on("m.room.topic") topic(mx, event) { return event.content.topic; }`;
  const { say, logged, answersTo, server, roomId } = await startBot({ "a.ts": moduleSource("A", body) });
  expect(await say(".book “Ann Lee” 2 it's  late")).toEqual(['{"who":"Ann Lee","n":2,"why":"it\'s  late"}']);
  expect(await say(".book Ann")).toEqual(["n is missing.\n\nUsage: .book <who> <n> [why]\nBooks"]);
  expect(await say(".boom hi there")).toEqual([
    expect.stringMatching(/^Something went wrong in A \(reference \w+\)\.$/),
  ]);
  expect(logged()).toContain("inner detail");
  expect(await say("hi there", { as: GUEST })).toEqual(["there"]);
  const setTopic = () => server.post(roomId, GUEST, "m.room.topic", { topic: "Soup" }, { stateKey: "" });
  expect(await answersTo(setTopic)).toEqual(["Soup"]);
});

test("this.db keeps JSON values, and names the limit that refuses one", async () => {
  const body = `@loader.command({ help: "h" }) async use() {
    const { db } = this;
    await Promise.all([db.set("a:1", false), db.set("a:😀", [1]), db.set("b", 1), db.increment("n"), db.increment("n", 2)]);
    await db.set("b", null);
    return JSON.stringify([await db.get("a:1", true), await db.has("b"), await db.list("a:"), await db.get("n"), await db.delete("n")]);
  }
  @loader.command({ help: "h" }) async abuse(mx, event, how) {
    const value = how === "big" ? "x".repeat(2 ** 20 + 1) : JSON.parse("[".repeat(70) + "]".repeat(70));
    return this.db.set("a:1", value).catch(async (error) => error.message + (await this.db.get("a:1")));
  }`;
  const { say } = await startBot({ "a.ts": moduleSource("A", body) });
  expect(await say(".use")).toEqual(['[false,false,["a:1","a:😀"],3,true]']);
  for (const how of ["big", "deep"])
    expect(await say(`.abuse ${how}`)).toEqual([expect.stringMatching(/limits\..*false$/)]);
});

test("utils.request sends JSON and a query to a declared host", async () => {
  const web = createServer(async (request, response) =>
    response.end(`"${request.url} ${(await request.toArray()).join("")}"`),
  );
  await new Promise((resolve) => web.listen(0, "127.0.0.1", resolve));
  onTestFinished(() => void web.close().closeAllConnections());
  const body = `@loader.command({ help: "h" }) async get(mx, event, url) {
    return (await utils.request(url, { json: [1], query: { q: "é" } })).json();
  }`;
  const source = moduleSource("A", body, { meta: { permissions: ["net:127.0.0.1"] } });
  const { bot, post, last } = await startBot({ "a.ts": source }, { config: { network: { allowPrivate: true } } });
  post(`.get http://127.0.0.1:${web.address().port}/`);
  await bot.settle(10_000);
  expect(last().body).toBe("/?q=%C3%A9 [1]");
});
