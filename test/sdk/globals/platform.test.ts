// Each case runs in a module and in Node, and must give the same in both.
import events from "node:events";
import path from "node:path";
import url from "node:url";
import util from "node:util";
import { expect, test } from "vitest";
import { buildBundle } from "../../../src/loader/bundle.ts";
import { commandsOf, resultOf } from "../../features/net/web-server.ts";
import { refusalOf, sourceOf } from "../../loader/support.ts";
import { moduleSource, startBot } from "../../support/bot.ts";

const HELPERS = `const failure = async (act) => { try { await act(); } catch (error) { return error.name.replace("AccessException", "AccessError"); } };
  const hex = (bytes) => Buffer.from(bytes).toString("hex");
  const utf8 = (text) => new TextEncoder().encode(text);`;

const CASES = {
  headers: `const h = new Headers([["B", " 1 "], ["a", "2"], ["b", "3"], ["Set-Cookie", "x"], ["set-cookie", "y"]]);
    h.set("c", 4); h.delete("A");
    return [[...h], h.get("B"), h.get("z"), h.getSetCookie(), [...new Headers(h).keys()],
      await failure(() => h.set("a b", "")), await failure(() => h.set("a", "x\\ny"))];`,
  request: `const first = new Request("https://a.example", { method: "post", body: new URLSearchParams({ a: "é" }) });
    const copy = first.clone(), second = new Request(first, { redirect: "manual" });
    return [first.url, second.method, [...second.headers], first.bodyUsed, await copy.text(), [...await second.formData()],
      second.redirect, await failure(() => first.text()), await failure(() => new Request("/a")),
      await failure(() => new Request("https://a.example", { body: "x" })), Object.keys(first)];`,
  response: `const r = Response.json({ a: 1 }, { status: 404 }), copy = r.clone(), unread = r.bodyUsed;
    const { value } = await r.body.getReader().read();
    const streamed = new Response(new Blob(["a", utf8("é")]).stream());
    return [r.ok, [...r.headers], unread, r.bodyUsed, value.length, await copy.json(), await failure(() => r.clone()),
      await streamed.clone().text(), hex(await streamed.arrayBuffer()), new Response().body, await new Response().text(),
      await failure(() => new Response("x", { status: 204 })), await failure(() => new Response("", { status: 99 })),
      Response.redirect("https://a.example").headers.get("location"), Response.error().status, String(r)];`,
  form: `const form = new FormData();
    form.append("a", "1"); form.append('é"', "x\\ny"); form.append("a", "2"); form.set("a", ""); 
    form.append("f", new Blob([new Uint8Array([0, 255, 13, 10])], { type: "Image/PNG" }), "я.png");
    const back = await new Response(form).formData(), file = back.get("f");
    return [[...back].slice(0, 2), file.name, file.type, hex(await file.arrayBuffer()), file.slice(-3, 3).size, file instanceof Blob];`,
  abort: `const stop = new AbortController(), seen = [], any = AbortSignal.any([stop.signal]);
    stop.signal.onabort = (event) => seen.push(event.type);
    stop.abort(); stop.abort("again");
    const { name, code } = any.reason;
    return [seen, name, code, any.reason instanceof DOMException, any.reason instanceof Error, AbortSignal.abort(0).reason,
      await failure(() => any.throwIfAborted()), await failure(() => fetch("https://a.example", { signal: any }))];`,
  target: `const target = new EventTarget(), seen = [], stop = new AbortController(), note = (event) => seen.push(event.detail);
    target.addEventListener("a", note); target.addEventListener("a", note);
    target.addEventListener("a", { handleEvent: (event) => event.preventDefault() }, { once: true });
    target.addEventListener("a", () => seen.push("signal"), { signal: stop.signal });
    const send = (detail) => target.dispatchEvent(new CustomEvent("a", { detail, cancelable: true }));
    return [send(1), stop.abort(), send(2), target.removeEventListener("a", note), send(3), seen];`,
  streams: `const parts = [];
    const source = new ReadableStream({ start(out) { out.enqueue("a\\uD83D"); out.enqueue("\\uDE00"); out.close(); } });
    await source.pipeThrough(new TextEncoderStream()).pipeThrough(new TextDecoderStream())
      .pipeTo(new WritableStream({ write: (part) => void parts.push(part) }));
    return parts;`,
  subtle: `const { subtle } = crypto, data = utf8("xdata").subarray(1), results = [];
    for (const hash of ["SHA-1", "sha-256", "SHA-384", "SHA-512"]) {
      const key = await subtle.importKey("raw", utf8("key?>"), { name: "HMAC", hash }, true, ["sign", "verify"]);
      const signature = await subtle.sign("HMAC", key, data), jwk = await subtle.exportKey("jwk", key);
      const again = await subtle.importKey("jwk", jwk, key.algorithm, false, ["verify"]);
      results.push(hex(await subtle.digest({ name: hash }, data)), hex(signature), key.algorithm, jwk,
        await subtle.verify("HMAC", again, signature, data), await subtle.verify("HMAC", key, signature.slice(0, 8), data),
        await failure(() => subtle.sign("HMAC", again, data)), await failure(() => subtle.exportKey("raw", again)));
    }
    return [results, await failure(() => subtle.digest("MD5", data)), await failure(() => subtle.digest("SHA-1", "text"))];`,
  buffer: `const bytes = Buffer.concat([Buffer.from("\\uFEFFé?>"), Buffer.from("_-8", "base64url"), Buffer.from("ff00", "hex")]);
    return [...["utf8", "base64", "base64url", "latin1"].map((name) => bytes.toString(name)), bytes.toString("utf8", 3, 5),
      bytes.subarray(3, 6) + "", bytes.readUInt16BE(1), Buffer.isBuffer(Buffer.from("")), Buffer.from(bytes.buffer, bytes.byteOffset + 1, 2)];`,
  emitter: `const emitter = new events.EventEmitter(), next = events.once(emitter, "a");
    return [emitter.emit("a", 1, 2), await next, emitter instanceof events];`,
  paths: `return [path.join("a", "../b", "c.txt"), path.resolve("/a", "b"), path.extname("a.tar.gz"), path.relative("/a/b", "/a/c"), path.sep];`,
  urls: `const parsed = ["https://u:p%40@A.example:443/a b?x=1&x=2#h", "/a?b", "http://[::1]:8/"].map((text) => url.parse(text, true));
    return [parsed, url.format({ protocol: "https", hostname: "a.example", pathname: "p", query: { q: "a b", r: [1, 2] } }),
      url.resolve("/a/b", "c"), url.resolve("http://a.example/b/c", "../d"), url.fileURLToPath(url.pathToFileURL("/a b#")), url.URL === URL];`,
  utils: `function Child() {} util.inherits(Child, events);
    const loop = () => { const a = { s: new Set([1, [2]]) }; a.a = a; return a; };
    return [util.format("%s=%d %j%% %s", "a", "2", { b: 1 }, [1], { c: new Map([["d", null]]) }, "e"), new Child() instanceof events,
      util.inspect({ a: { b: { c: { d: 1 } } }, "e-f": [1n, "g"] }), await util.promisify((a, done) => done(null, a))(1),
      [[loop(), loop()], [[1], ["1"]], [new Date(1), new Date(2)], [new Set([1]), new Set([1, 2])]].map(([a, b]) => util.isDeepStrictEqual(a, b))];`,
  globals: `return [self === globalThis, globalThis.URL === URL, typeof performance.now(),
    ["Text" + "Decoder", "structured" + "Clone", "Count" + "QueuingStrategy"].map((name) => typeof globalThis[name])];`,
};

test("the web's classes and the stand-ins for Node's built-ins do as Node's own", async () => {
  const top = `import events from "events"; import path from "node:path"; import * as url from "url"; import util from "node:util";
    ${HELPERS}`;
  const chat = await startBot({ "web.ts": moduleSource("Web", commandsOf(CASES), { top }) });
  for (const [name, body] of Object.entries(CASES)) {
    const inNode = new Function(
      "events",
      "path",
      "url",
      "util",
      "self",
      `${HELPERS} return (async () => { ${body} })();`,
    );
    const expected = JSON.parse(JSON.stringify(await inNode(events, path, url, util, globalThis)));
    expect.soft(await resultOf(chat, name), name).toEqual(expected);
  }
});

const build = (top) => buildBundle(sourceOf(moduleSource("A", "", { top })));

test("a module carries only the globals that it mentions, also by way of globalThis", async () => {
  const marks = [
    "net.fetch",
    "highWaterMark",
    "readUInt16BE",
    "subtle lacks",
    "dispatchEvent",
    "captureRejection|prependListener",
  ];
  const marksIn = async (top) => {
    const code = (await build(top)).code.replaceAll("\\\n", "");
    return marks.filter((mark) => new RegExp(mark).test(code));
  };
  expect(await marksIn("globalThis.kept = z.object({ a: z.array(z.url()).max(1) }); // fetch")).toEqual([]);
  expect(await marksIn("new globalThis.EventTarget();")).toEqual(["dispatchEvent"]);
});

test("what a stand-in lacks is refused by name", async () => {
  expect(await refusalOf(build('import { styleText } from "util"; styleText();'))).toContain(
    'node:util lacks "styleText"',
  );
});
