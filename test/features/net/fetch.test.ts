import { createGzip, gzipSync } from "node:zlib";
import { expect, test } from "vitest";
import { checkCrashes } from "../../../src/testing/index.ts";
import { moduleSource, startBot } from "../../support/bot.ts";
import { commandsOf, resultOf, startWebServer } from "./web-server.ts";

async function botOf(web, body, limits = {}) {
  const options = { top: `const web = "${web.url}";`, meta: { permissions: [`net:${web.host}`, "net:localhost"] } };
  const config = { network: { allowPrivate: [web.host] }, limits };
  return startBot({ "web.ts": moduleSource("Web", body, options) }, { config });
}

const PRIVET = Buffer.from([0xcf, 0xf0, 0xe8, 0xe2, 0xe5, 0xf2]);
const typed =
  (type, ...parts) =>
  (response) =>
    response.writeHead(200, { "content-type": type }).end(Buffer.concat(parts.map((part) => Buffer.from(part))));
const redirect = (location) => (response) => response.writeHead(302, { location }).end();

test("fetch is held to the checks of utils.request, and streams what is slow", async () => {
  let gzip = null;
  const web = await startWebServer({
    "/cookies": (response) => response.writeHead(201, { "set-cookie": ["a=1, b", "c=2"] }).end("made"),
    "/moved": redirect("/cookies"),
    "/away": redirect("http://127.0.0.1:1/"),
    "/header": typed("text/plain; charset=windows-1251", PRIVET),
    "/xml": typed("text/xml", '<?xml version="1.0" encoding="windows-1251"?>', PRIVET),
    "/html": typed("text/html", "<meta charset=windows-1251>", PRIVET),
    "/mark": typed("text/plain; charset=latin1", Buffer.from("\uFEFFПривет", "utf16le")),
    "/parts": (response) => response.end(Buffer.alloc(1_500_000, "abc")),
    "/bomb": (response) => response.writeHead(200, { "content-encoding": "gzip" }).end(gzipSync(Buffer.alloc(3e6))),
    "/gzip": (response) => {
      gzip = createGzip();
      gzip.pipe(response.writeHead(200, { "content-encoding": "gzip" }));
      gzip.write("one", () => gzip.flush());
    },
    "/more": (response) => response.end(() => gzip.end("two")),
    "/open": (response) => response.write("start"),
    "/hang": () => {},
    "/hanging": (response) =>
      expect
        .poll(() => web.to("/hang").length)
        .toBe(1)
        .then(() => response.end()),
  });
  const chat = await botOf(
    web,
    commandsOf({
      head: `const r = await fetch(web + "/moved#x");
        return [r.status, r.statusText, r.redirected, r.url, r.headers.getSetCookie(), await r.text()];`,
      manual: `const r = await fetch(web + "/moved", { redirect: "manual" });
        return [r.status, r.redirected, r.headers.get("location")];`,
      refuse: 'await fetch(web + "/moved", { redirect: "error" });',
      other: 'await fetch("http://127.0.0.1:1/");',
      away: 'await fetch(web + "/away");',
      closed: 'await fetch("http://localhost:1/");',
      charsets: `const texts = ["header", "xml", "html", "mark"].flatMap((path) =>
          [fetch, utils.request].map(async (get) => (await (await get(web + "/" + path)).text()).replace(/<.*>/, "")));
        return [...new Set(await Promise.all(texts))];`,
      parts: 'return (await (await fetch(web + "/parts")).text()) === "abc".repeat(500000);',
      bomb: 'await (await fetch(web + "/bomb")).bytes();',
      gzip: `const parts = [];
        const noted = new TransformStream({ transform: (text, out) => utils.answer(mx, text, { event }).then(() => out.enqueue(text)) });
        for await (const text of (await fetch(web + "/gzip")).body.pipeThrough(new TextDecoderStream()).pipeThrough(noted))
          if (parts.push(text) === 1) await fetch(web + "/more");
        return parts;`,
      cancel: 'for await (const part of (await fetch(web + "/open?cancel")).body) return part.length;',
      midway: `const stop = new AbortController();
        const text = (await fetch(web + "/open?abort", { signal: stop.signal })).text();
        stop.abort();
        await text;`,
      early: `const stop = new AbortController();
        fetch(web + "/hanging").then(() => stop.abort(new RangeError("enough")));
        await fetch(web + "/hang", { signal: stop.signal });`,
    }),
    { httpResponse: 2, httpTime: "10m" },
  );
  const ask = (name) => resultOf(chat, name);
  expect(await ask("head")).toEqual([201, "Created", true, `${web.url}/cookies`, ["a=1, b", "c=2"], "made"]);
  expect(await ask("manual")).toEqual([302, false, "/cookies"]);
  expect(await ask("refuse")).toMatch(/^TypeError: .* redirected a request whose redirect is "error"/);
  expect(await ask("other")).toMatch(/^TypeError: .*add "net:127.0.0.1:1" to Meta.permissions/);
  expect(await ask("away")).toMatch(/redirected to 127.0.0.1:1, which this module may not reach/);
  expect(await ask("closed")).toMatch(/private address/);
  expect(await ask("charsets")).toEqual(["Привет"]);
  expect(await ask("parts")).toBe(true);
  expect(await ask("bomb")).toMatch(/^TypeError: .*larger than 2 MiB \(limits.httpResponse\)/);
  expect(await chat.say(".gzip")).toEqual(expect.arrayContaining(["two", '["one","two"]']));
  expect(await ask("cancel")).toBe(5);
  expect(await ask("midway")).toMatch(/^AbortError/);
  expect(await ask("early")).toBe("RangeError: enough");
  await Promise.all(["/open?cancel", "/open?abort", "/hang"].map((path) => web.to(path)[0].closed));
});

test("a stream outlasts limits.httpTime while it flows, and fails once it is silent for that long", async () => {
  const web = await startWebServer({
    "/drip": (response) => {
      let left = 15;
      const timer = setInterval(() => (left-- > 0 ? response.write(".") : clearInterval(timer)), 100);
      response.flushHeaders();
    },
  });
  const drip = `let size = 0;
    try { for await (const part of (await fetch(web + "/drip")).body) size += part.length; }
    catch (error) { return [size, error.message]; }`;
  const chat = await botOf(web, commandsOf({ drip }), { httpTime: "1s" });
  expect(await resultOf(chat, "drip")).toEqual([15, expect.stringContaining("silent for 1 s (limits.httpTime)")]);
});

test("after a restart, what was read of a stream is replayed, the rest fails, and the POST is not repeated", async () => {
  let stream = null;
  const web = await startWebServer({
    "/chat": (response) => {
      stream = response;
      stream.write("one");
    },
    "/more": (response) => response.end(() => stream.write("two")),
  });
  const talk = `const reader = (await fetch(web + "/chat", { method: "POST", body: "hi" })).body.getReader();
    const next = async () => new TextDecoder().decode((await reader.read()).value);
    const parts = [await next()];
    await fetch(web + "/more");
    parts.push(await next());
    await utils.answer(mx, "so far " + parts, { event });
    await utils.sleep("1m");
    return [parts, await next().catch((error) => error.name + ": " + error.message)];`;
  const chat = await botOf(web, commandsOf({ talk }));
  expect(await chat.say(".talk")).toEqual(["so far one,two"]);
  await chat.bot.restart();
  await chat.advance(61_000);
  expect(JSON.parse(chat.last().body)).toEqual([
    ["one", "two"],
    expect.stringMatching(/^TypeError: .*cut off.*restarted/),
  ]);
  expect(web.requests.map(({ url }) => url)).toEqual(["/chat", "/more"]);
});

test.each([
  ["begins as it did goes on", "onetwo", "onetwo"],
  ["has changed fails", "uno", expect.stringMatching(/cut off.*the server gave another/)],
])("after a restart, a GET's body that %s", async (_, again, expected) => {
  const web = await startWebServer({
    "/page": (response) => (web.to("/page").length === 1 ? response.write("one") : response.end(again)),
  });
  const load = `const response = await fetch(web + "/page");
    await utils.answer(mx, "loading", { event });
    await utils.sleep("1m");
    return response.text().catch((error) => error.message);`;
  const chat = await botOf(web, commandsOf({ load }));
  expect(await chat.say(".load")).toEqual(["loading"]);
  await chat.bot.restart();
  await chat.advance(61_000);
  await expect.poll(() => chat.last().body).not.toBe("loading");
  expect(JSON.parse(chat.last().body)).toEqual(expected);
});

test("the test kit's stubs serve fetch, and a form is sent the same after a crash at any step", async () => {
  const send = `const body = new FormData();
    body.append("note", new Blob(["hi"]), "a.txt");
    return (await fetch("https://api.example/notes", { method: "POST", body })).json();`;
  const sources = { "a.ts": moduleSource("A", commandsOf({ send }), { meta: { permissions: ["net:api.example"] } }) };
  const http = { "POST https://api.example/notes": ({ body }) => ({ json: body.includes('filename="a.txt"') }) };
  const { crashes } = await checkCrashes({ sources, http }, async (bot) => {
    await bot.send(".send");
    expect(bot.messages.map(({ text }) => text)).toEqual(["true"]);
  });
  expect(crashes).toBeGreaterThan(2);
});

test("silent servers do not hold up a module's other requests, of which 32 are under way at most", async () => {
  const silent = [];
  const web = await startWebServer({
    "/silent": (response) => silent.push(response),
    "/quick": (response) => response.end("quick"),
  });
  const chat = await botOf(
    web,
    commandsOf({
      many: `const read = async (path) => (await fetch(web + path)).text();
        const ask = (count) => Array.from({ length: count }, () => read("/silent"));
        const first = ask(31);
        const quick = await read("/quick");
        return [quick, (await Promise.all([...first, ...ask(9)])).join("")];`,
    }),
  );
  const result = resultOf(chat, "many");
  await expect.poll(() => silent.length).toBe(32);
  for (let answered = 0; answered < 40; answered++) {
    await expect.poll(() => web.to("/silent").length, { interval: 5 }).toBe(Math.min(40, 32 + answered));
    silent[answered].end("x");
  }
  expect(await result).toEqual(["quick", "x".repeat(40)]);
});
