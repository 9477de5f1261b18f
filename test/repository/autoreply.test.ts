import fc from "fast-check";
import { expect, test } from "vitest";
import { compileTrigger, fill, splitRule } from "../../repository/autoreply/rules.ts";
import { fromMarkdown } from "../../src/matrix/content/markdown.ts";
import { toPlainText } from "../../src/matrix/content/render.ts";
import { GUEST } from "../../src/testing/index.ts";
import { startShipped, testReadme } from "./readme.ts";

testReadme("autoreply");

const punctuated = fc.string({ unit: fc.constantFrom(..."a1я \\`*_[]()<>&~|!#+-.:/{}^$?;", "&lt;"), minLength: 1 });

test("what a user wrote stays text in an answer", async () => {
  const templates = fc.constantFrom("{{match}} x", "x {{{match}}} x", "x\n{{&match}} x");
  const property = fc.asyncProperty(punctuated, templates, async (match, template) => {
    const markup = await fromMarkdown(fill(template, { match }));
    const words = (text) => text.trim().split(/\s+/);
    expect(markup).not.toContain("<");
    expect(words(toPlainText(markup))).toEqual(words(template.replace(/\{.*\}/, () => match)));
  });
  await fc.assert(property, { seed: 1, numRuns: 300 });
});

test("any phrase survives being written in a rule, and finds itself", () => {
  const phrases = punctuated.map((text) => text.trim()).filter((text) => text && !text.startsWith("/"));
  const property = fc.property(phrases, (phrase) => {
    expect(splitRule(`${phrase} => a => b || c`)).toEqual({ trigger: phrase, choices: ["a => b", "c"] });
    expect(compileTrigger(phrase).find(`x ${phrase} x`)).toEqual({ match: phrase });
  });
  fc.assert(property, { seed: 1 });
});

test.each([
  ["hi, good day", "This GOOD\nday", "GOOD\nday"],
  ["hi", "this thing", undefined],
  ["кот", "котлета", undefined],
  ["кот", "Кот!", "Кот"],
  ["猫", "我的猫很好", "猫"],
  ["c++", "is c++17 out", "c++"],
  ["❤️", "love❤️you", "❤️"],
  ["/^Hi/", "hi", undefined],
  ["/(a+)+$/", `${"a".repeat(5000)}!`, undefined],
])("%s finds whole words, or what its pattern says", (trigger, text, match) =>
  expect(compileTrigger(trigger).find(text)?.match).toBe(match),
);

test("rules answer, react, rest and go, each in its own room", async () => {
  const bot = await startShipped("autoreply");
  const say = (text, options) => bot.send(text, { as: GUEST, ...options });
  await bot.send(".autoreply add /find (?<what>.+)|=>/i => [{{what}}](https://x.example/?q={{url.1}})");
  await bot.send(".autoreply add find, ping => Pong || Busy");
  await bot.send(".autoreply react find => 🔍");

  await say("Find *tea* & (jam)");
  expect(bot.last.html).toBe('<a href="https://x.example/?q=*tea*%20%26%20(jam)">*tea* &amp; (jam)</a>');
  expect(bot.messages).toHaveLength(4);
  await bot.restart();
  expect(await say("find it")).toEqual([]);
  await bot.advance("61s");
  expect(await say("find it", { content: { msgtype: "m.notice" } })).toEqual([]);
  expect(await say("find it", { room: await bot.createRoom() })).toEqual([]);
  expect(await say(".autoreply add find it => no")).toEqual([]);
  expect(await say("find it")).toHaveLength(1);

  expect((await bot.send(".autoreply cooldown 2 0"))[0]).toContain("(cooldown 0 s)");
  const answers = new Set();
  for (let tries = 0; tries < 40 && (tries < 2 || answers.size < 2); tries++) answers.add((await say("ping"))[0]);
  expect([...answers].sort()).toEqual(["Busy", "Pong"]);
  expect((await bot.send(".autoreply test find it"))[0]).toMatch(/^1\. .*\n3\. find → reacts 🔍$/);

  await bot.sendFile({ name: "map.png", data: "picture" });
  await bot.send(".autoreply add map", { replyTo: bot.lastSent });
  await say("Is there a map?");
  expect(bot.last).toMatchObject({ file: { name: "map.png" }, content: { msgtype: "m.image" } });

  expect((await bot.send(".autoreply remove 2"))[0]).toContain("Removed rule 2");
  await bot.send(".autoreply remove");
  await bot.press("2️⃣");
  expect((await bot.press("🗑️"))[0]).toContain("Removed rule 3");
  expect((await say(".autoreply list"))[0]).toMatch(/^1\. .*\n4\. map → 📎$/);

  const refusals = {
    "add hello": "Put => after",
    "add , => x": "Put the words",
    "add /(a/ => x": "missing closing )",
    "add /a/g => x": "no flag “g”",
    "add a => Hi {name}": "with two braces",
    "add a => {{name": "Unclosed tag",
    "add /(a)/ => {{#1}}{{2}}{{/1}}": "no value “2”. It has: name, user, match, 1.",
    [`add ${"a".repeat(301)} => x`]: "300 characters",
    [`react a => ${"a".repeat(33)}`]: "32 characters",
    "cooldown 1 10": "with its unit",
    "cooldown 9 1m": "no rule 9",
  };
  for (const [typed, reason] of Object.entries(refusals))
    expect((await bot.send(`.autoreply ${typed}`))[0], typed).toContain(reason);
});
