import fc from "fast-check";
import { expect, test } from "vitest";
import { complete, fitted, withoutThoughts } from "../../repository/assistant/completion.ts";
import { startWebServer } from "../features/net/web-server.ts";
import { BOT, GUEST, OWNER, startBot } from "../support/bot.ts";
import { pathOf, startShipped, testReadme } from "./readme.ts";

const event = (json) => `data: ${JSON.stringify(json)}\n\n`;
const piece = (content, reason = null) => event({ choices: [{ index: 0, delta: { content }, finish_reason: reason }] });
const STREAM = { "content-type": "text/event-stream" };
const streamOf = (text) => ({ headers: STREAM, body: `${piece(text)}${piece("", "stop")}data: [DONE]\n\n` });

const ADDRESS = "POST https://model.example/v1/chat/completions";
const config = { Assistant: { server: "https://model.example", model: "small" } };
const naming = ({ body }) => streamOf(body.includes("black kitten") ? "How about **Soot**?" : "Call what?");

testReadme("assistant", { config, http: { [ADDRESS]: naming } });

test("the turns that are sent begin with the user, alternate, fit, and end with the question", () => {
  const turn = fc.record({ role: fc.constantFrom("user", "assistant"), content: fc.stringMatching(/^[a-z]{1,9}$/) });
  const property = fc.property(fc.array(turn), fc.nat(60), (turns, room) => {
    const kept = fitted([...turns, { role: "user", content: "?" }], room);
    const text = kept.map(({ content }) => content.replaceAll("\n", "")).join("");
    expect(kept.map(({ role }) => role)).toEqual(kept.map((_, at) => (at % 2 ? "assistant" : "user")));
    expect(`${turns.map(({ content }) => content).join("")}?`.slice(-text.length)).toBe(text);
    expect(text.length).toBeLessThanOrEqual(Math.max(1, room));
  });
  fc.assert(property, { seed: 1 });
});

test("a model's thoughts are hidden, also while they are being written", () =>
  expect(["<think>hm", "\n<think>a\nb</think>\nYes", "Use <think>"].map(withoutThoughts)).toEqual([
    "",
    "Yes",
    "Use <think>",
  ]));

const JSON_TYPE = { "content-type": "application/json" };
test.each([
  ["a limit", 200, STREAM, `: wait\n\n${event({ choices: [] })}${piece("a", "length")}`, "a", { how: "tooLong" }],
  ["a filter", 200, STREAM, piece("", "content_filter"), "", { how: "filtered" }],
  ["only [DONE]", 200, STREAM, `${piece("a")}data: [DONE]\n\n`, "a", { how: "done" }],
  ["no end", 200, STREAM, piece("a"), "a", { how: "cutOff" }],
  ["a late error", 200, STREAM, piece("a") + event({ error: { message: "Busy" } }), "a", { detail: "Busy" }],
  ["one piece", 200, JSON_TYPE, '{"choices":[{"message":{"content":"a"}}]}', "a", { how: "done" }],
  ["a web page", 200, {}, "<html>", "", { how: "notTheApi" }],
  ["a wrong key", 401, JSON_TYPE, '{"error":{"message":"Wrong key sk-1"}}', "", { how: "badKey" }],
  ["no such model", 404, JSON_TYPE, '{"error":"No model"}', "", { how: "refused", detail: "HTTP 404 No model" }],
])("a response with %s is understood", async (_, status, headers, body, text, ending) => {
  const web = await startWebServer({ "/api/chat/completions": (out) => out.writeHead(status, headers).end(body) });
  const pieces = [];
  const question = { server: `${web.url}/api/`, body: { model: "small", messages: [] } };
  expect(await complete(question, new AbortController().signal, (more) => pieces.push(more))).toMatchObject(ending);
  expect(pieces.join("")).toBe(text);
});

test("it answers what is meant for it, with that conversation's context, within the quotas", async () => {
  let answers = 0;
  const bot = await startShipped("assistant", { config, http: { [ADDRESS]: () => streamOf(`A${++answers}`) } });
  const sent = () => JSON.parse(bot.requests.at(-1).body).messages;
  const context = () =>
    sent()
      .map(({ content }) => content)
      .slice(1);
  const pill = { formatted_body: `Any ideas, <a href="https://matrix.to/#/${BOT}">Bot</a>?` };

  expect(await bot.send("We need a name", { as: GUEST })).toEqual([]);
  const foreign = bot.lastSent;
  expect(await bot.send(`${BOT}: hello`, { as: GUEST, content: { msgtype: "m.notice" } })).toEqual([]);
  expect(await bot.send("Any ideas, Bot?", { content: { format: "org.matrix.custom.html", ...pill } })).toEqual(["A1"]);
  const thread = bot.lastSent;
  expect(bot.last.content).toMatchObject({ msgtype: "m.notice", "m.relates_to": { event_id: thread.id } });
  const opening = `${GUEST}: We need a name\n\n${OWNER}: Any ideas, Bot?`;
  expect(context()).toEqual([opening]);
  await bot.send("Unrelated");
  expect(await bot.send("Shorter", { thread, as: GUEST })).toEqual(["A2"]);
  expect(context()).toEqual([opening, "A1", `${GUEST}: Shorter`]);
  expect(await bot.send("Like it?", { thread, content: { "m.mentions": { user_ids: [GUEST] } } })).toEqual([]);
  expect(await bot.send(".ask Sum up", { thread: foreign })).toEqual(["A3"]);
  expect(context()).toEqual([`${GUEST}: We need a name\n\n${OWNER}: Sum up`]);
  expect(await bot.send("Thanks", { thread: foreign })).toEqual([]);
  await bot.send(".assistant quota");
  expect(bot.last.text).toContain("2 of 50 for you, 3 of 200 in this room");
  expect(await bot.send("Good", { replyTo: bot.last, content: { "m.mentions": { user_ids: [BOT] } } })).toEqual([]);

  const room = await bot.createRoom({ members: { [GUEST]: 0 } });
  const direct = { room, as: GUEST };
  await bot.send("One", direct);
  await bot.send("Two", direct);
  const two = bot.lastSent;
  expect(context()).toEqual(["One", "A4", "Two"]);
  const edit = { "m.relates_to": { rel_type: "m.replace", event_id: two.id } };
  await bot.send("* 2", { ...direct, content: { ...edit, "m.new_content": { msgtype: "m.text", body: "2" } } });
  await bot.press("🔄", direct);
  await bot.advance(1);
  expect([bot.last.text, context()]).toEqual(["A6", ["One", "A4", "2"]]);
  await bot.send(".assistant forget", direct);
  expect(await bot.send(".typo", direct)).toEqual([]);
  await bot.configure("Assistant", { pictures: true, options: { max_tokens: 9 }, key: "sk-test-key", userQuota: 6 });
  const data = Buffer.from("R0lGODlhAQABAIAAAAAAAP///ywAAAAAAQABAAACAUwAOw==", "base64");
  await bot.sendFile({ name: "dot.gif", data }, { ...direct, caption: "What?" });
  await expect.poll(() => bot.last.text).toBe("A7");
  const image_url = { url: expect.stringMatching(/^data:image\/jpeg;base64,/) };
  expect(context()).toEqual([
    [
      { type: "text", text: "What?" },
      { type: "image_url", image_url },
    ],
  ]);
  expect(JSON.parse(bot.requests.at(-1).body)).toMatchObject({ model: "small", stream: true, max_tokens: 9 });
  expect(bot.requests.at(-1).headers.authorization).toBe("Bearer sk-test-key");

  await bot.configure("Assistant", { pictures: false, roomQuota: 3 });
  expect((await bot.send(".ask More", { as: GUEST }))[0]).toContain("This room has had its 3 answers");
  await bot.configure("Assistant", { roomQuota: 0 });
  bot.stub(ADDRESS, { status: 503 });
  expect((await bot.send("Free?", direct))[0]).toContain("HTTP 503");
  bot.stub(ADDRESS, streamOf("<b>Last</b>"));
  expect(await bot.send("Again", direct)).toEqual(["<b>Last</b>"]);
  expect((await bot.send("More", direct))[0]).toContain("You have had your 6 answers");
  await bot.advance("1d");
  expect(await bot.send("More", direct)).toEqual(["<b>Last</b>"]);
  await bot.send("1", { ...direct, replyTo: bot.last });
  expect(context().slice(-2)).toEqual(["<b>Last</b>", "1"]);
  await bot.send("And this?", { ...direct, replyTo: two });
  expect(context().at(-1)).toBe("> 2\n\nAnd this?");
  await bot.configure("Assistant", { listen: false }, { room });
  expect(await bot.send("More", direct)).toEqual([]);
});

test("on a person's own account it stays out of their private chats", async () => {
  const bot = await startShipped("assistant", { config, http: { [ADDRESS]: naming }, personal: true });
  const room = await bot.createRoom({ members: { [GUEST]: 0 } });
  expect(await bot.send("Lunch?", { room, as: GUEST })).toEqual([]);
  expect(await bot.send(".ask Name a black kitten", { room })).toEqual(["How about Soot?"]);
});

test("a real stream is shown by few edits, and can be stopped, retried, and cut off by a restart", async () => {
  const streams = [];
  const web = await startWebServer({
    "/v1/chat/completions": (response) => {
      streams.push(response.writeHead(200, STREAM));
      response.flushHeaders();
    },
  });
  const chat = await startBot({}, { paths: [pathOf("assistant")] });
  await chat.say(`.cfg assistant server ${web.url}`);
  await chat.say(".cfg assistant model small");
  // The test bot's own actions wait for open requests to end, which these streams never do by themselves.
  const settle = () => chat.bot.settle(0, 10);
  const skip = (ms) => chat.bot.clock.advance(ms, settle);
  const tap = async (key) => {
    await expect.poll(() => chat.last().buttons, { interval: 5 }).toEqual([key]);
    chat.bot.tap(chat.last(), OWNER, key);
  };
  /** Skips time until the answer reads so. */
  const shows = (pattern) =>
    expect.poll(() => skip(1000).then(() => chat.last().body), { interval: 5 }).toMatch(pattern);
  const opened = (count) => expect.poll(() => streams.length).toBe(count);
  const edits = () => chat.server.events.filter(({ content }) => content["m.new_content"]);

  chat.post("Tell a story");
  await opened(1);
  await shows(/Thinking/);
  const { id } = chat.last();
  const bytes = Buffer.from(piece("Жил"));
  const middle = bytes.indexOf("Ж") + 1;
  streams[0].write(bytes.subarray(0, middle));
  await skip(500);
  streams[0].write(bytes.subarray(middle));
  await shows(/^Жил ▍/);
  const [before, since] = [edits().length, chat.bot.clock.now()];
  for (let word = 0; word < 60; word++) {
    await new Promise((written) => streams[0].write(piece(` w${word}`), written));
    await skip(500);
    if (word % 20 === 19) await shows(new RegExp(`w${word} ▍`));
  }
  expect(edits().length - before).toBeGreaterThan(2);
  expect(edits().length - before).toBeLessThanOrEqual((chat.bot.clock.now() - since) / 3000 + 1);
  await chat.bot.restart();
  await shows(/w59\n+⚠️ The answer was cut off/);
  expect(streams).toHaveLength(1);

  await tap("🔄");
  await opened(2);
  streams[1].write(piece("Once"));
  await shows(/^Once ▍/);
  await tap("⏹️");
  await shows(/^Once\n+⏹️ Stopped\.$/);
  await web.requests[1].closed;
  expect(chat.last().id).toBe(id);

  chat.post("A long one");
  await opened(3);
  streams[2].write(piece("Start "));
  await shows(/^Start ▍/);
  const draft = chat.last();
  streams[2].end(piece(`${"word ".repeat(9000)}end`, "stop"));
  await shows(/word end$/);
  expect(chat.shown(draft.id)).toBeUndefined();
});
