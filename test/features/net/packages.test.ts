// Real packages, packed from node_modules and served by a registry on loopback.
import { createHmac } from "node:crypto";
import { expect, test } from "vitest";
import { moduleSource, startBot } from "../../support/bot.ts";
import { startRegistry } from "../../support/registry.ts";
import { commandsOf, resultOf, startWebServer } from "./web-server.ts";

const json = (response, value, status = 200) =>
  response.writeHead(status, { "content-type": "application/json" }).end(JSON.stringify(value));
const delta = (content) => `data: ${JSON.stringify({ choices: [{ index: 0, delta: { content } }] })}\n\n`;
const FEED = '<rss version="2.0"><channel><title>Café</title><item><title>One &amp; two</title></item></channel></rss>';

test("openai, ky, @octokit/webhooks-methods and rss-parser run unchanged", { timeout: 120_000 }, async () => {
  let completion = null;
  const web = await startWebServer({
    "/v1/chat/completions": (response, { body }) => {
      if (!JSON.parse(body).stream) return json(response, { choices: [{ message: { content: "Hello" } }] });
      completion = response.writeHead(200, { "content-type": "text/event-stream" });
      completion.write(delta("При"));
    },
    // The rest comes only once the module has seen the start.
    "/more": (response) => response.end(() => completion.end(`${delta("вет")}data: [DONE]\n\n`)),
    "/v1/audio/transcriptions": async (response, { body, headers }) => {
      const file = (await new Response(body, { headers }).formData()).get("file");
      json(response, { text: `${file.name}: ${await file.text()}` });
    },
    "/echo": (response, { body }) => json(response, JSON.parse(body)),
    "/moved": (response) => response.writeHead(301, { location: "/feed" }).end(),
    "/feed": (response) => response.writeHead(200, { "content-type": "text/xml; charset=utf-8" }).end(FEED),
  });
  const npm = await startRegistry();
  const dependencies = ["openai", "ky", "@octokit/webhooks-methods", "rss-parser"].map((name) =>
    npm.publishInstalled(name),
  );
  npm.publish("pagey@1.2.3", "exports.title = () => document.title;");
  const top = `import OpenAI, { toFile } from "openai";
    import ky from "ky";
    import { sign, verify } from "@octokit/webhooks-methods";
    import Parser from "rss-parser";
    import { title } from "pagey";
    const web = "${web.url}";
    const ai = new OpenAI({ apiKey: "sk-test", baseURL: web + "/v1" });
    const ask = { model: "m", messages: [{ role: "user", content: "Hi" }] };`;
  const body = `${commandsOf({
    chat: "return (await ai.chat.completions.create(ask)).choices[0].message.content;",
    stream: `const parts = [];
      for await (const { choices } of await ai.chat.completions.create({ ...ask, stream: true }))
        if (parts.push(choices[0].delta.content) === 1) await fetch(web + "/more");
      return parts;`,
    upload: `const file = await toFile(Buffer.from("sound"), "a.ogg");
      return (await ai.audio.transcriptions.create({ model: "m", file })).text;`,
    ky: `return [await ky.post(web + "/echo", { json: { a: 1 }, searchParams: { q: "é" } }).json(),
      await ky(web + "/none").catch((error) => [error.name, error.response.status])];`,
    hooks: `const signature = await sign("secret", "payload");
      return [signature, await verify("secret", "payload", signature), await verify("other", "payload", signature)];`,
    feed: 'const { title, items } = await new Parser().parseURL(web + "/moved"); return [title, items[0].title];',
  })}
    @loader.command({ help: "h" }) page() { return title(); }
    @loader.command({ help: "h" }) async elsewhere() {
      await new OpenAI({ apiKey: "k", baseURL: "http://127.0.0.1:1", maxRetries: 0 }).models.list();
    }`;
  const meta = { dependencies: [...dependencies, "pagey"], permissions: [`net:${web.host}`] };
  const config = { modules: { registry: npm.url }, network: { allowPrivate: [web.host] } };
  const chat = await startBot({ "kit.ts": moduleSource("Kit", body, { top, meta }) }, { config });

  expect(await chat.say(".chat"), chat.logged()).toEqual(['"Hello"']);
  expect(web.requests[0].headers.authorization).toBe("Bearer sk-test");
  expect(await resultOf(chat, "stream")).toEqual(["При", "вет"]);
  expect(await resultOf(chat, "upload")).toBe("a.ogg: sound");
  expect(await resultOf(chat, "ky")).toEqual([{ a: 1 }, ["HTTPError", 404]]);
  expect(web.to("/echo?q=%C3%A9")).toHaveLength(1);
  const signature = `sha256=${createHmac("sha256", "secret").update("payload").digest("hex")}`;
  expect(await resultOf(chat, "hooks")).toEqual([signature, true, false]);
  expect(await resultOf(chat, "feed")).toEqual(["Café", "One & two"]);

  await chat.say(".page");
  expect(JSON.stringify(chat.logs)).toMatch(
    /package pagey@1\.2\.3 needs document, which the sandbox lacks.*kit\.ts:\d+/,
  );
  await chat.say(".elsewhere");
  expect(JSON.stringify(chat.logs)).toMatch(/Connection error.*net:127\.0\.0\.1:1.*in the package openai@/);
});

test("mathjs runs unchanged", { timeout: 120_000 }, async () => {
  const npm = await startRegistry();
  const options = {
    top: 'import { evaluate } from "mathjs";',
    meta: { dependencies: [npm.publishInstalled("mathjs")] },
  };
  const source = moduleSource(
    "Sums",
    commandsOf({ sum: `return evaluate('det([1, 2; 3, 4]) + number(5 km, "m")');` }),
    options,
  );
  const chat = await startBot({ "sums.ts": source }, { config: { modules: { registry: npm.url } } });
  expect(await resultOf(chat, "sum")).toBe(4998);
});
