import fc from "fast-check";
import { expect, test } from "vitest";
import * as z from "zod";
import { parseArguments } from "../../src/sdk/arguments.ts";
import { pillsIn } from "../../src/sdk/pills.ts";
import { BOT, GUEST, moduleSource, startBot } from "../support/bot.ts";

const SOURCE = moduleSource(
  "Desk",
  `@loader.command({ help: "Tally" })
  async tally(_mx, event) { return "tally(" + event.args + ")"; }
  @loader.command({ help: "Give", args: z.object({ user: z.string(), points: z.number() }) })
  async give(_mx, _event, { user, points }) { return user + " gets " + points; }`,
);

const link = (id, label) => `<a href="https://matrix.to/#/${encodeURIComponent(id)}">${label}</a>`;
const markup = (html, ...ids) => ({
  format: "org.matrix.custom.html",
  formatted_body: html,
  "m.mentions": { user_ids: ids },
});
const profile = { "com.beeper.per_message_profile": { id: "d", displayname: "desk", has_fallback: true } };
const reply = { "m.relates_to": { "m.in_reply_to": { event_id: "$earlier" } } };

async function startDesk() {
  const t = await startBot({ "desk.ts": SOURCE });
  const rename = (displayname) =>
    t.server.post(t.roomId, BOT, "m.room.member", { membership: "join", displayname }, { stateKey: BOT });
  rename("Key Bot");
  return { ...t, rename };
}

test("a command runs as clients and bridges write it, and a sentence about the bot does not", async () => {
  const { say } = await startDesk();
  const rows = [
    ["Note: tally is wrong, ask Key Bot", markup(`Note: tally is wrong, ask ${link(BOT, "Key Bot")}`, BOT), []],
    ["Note: tally is wrong, ask Key Bot", { "m.mentions": { user_ids: [BOT] } }, []],
    ["Key Bot tally is wrong", {}, []],
    ["desk: .tally", {}, []],
    ["> <Front Desk> hi\n\n.tally", reply, ["tally()"]],
    ["desk: .tally a", profile, ["tally(a)"]],
    ["desk: > <Front Desk> hi\n\n.tally b", { ...profile, ...reply }, ["tally(b)"]],
    ["> <Front Desk> hi\n\ndesk: .tally c", { ...profile, ...reply }, ["tally(c)"]],
    ["Key Bot: tally", {}, ["tally()"]],
    ["key bot, .tally d", {}, ["tally(d)"]],
    [".\u200Ftally e", {}, ["tally(e)"]],
    ["\u200F.tally\u200E f", {}, ["tally(f)"]],
  ];
  for (const [body, content, answers] of rows) expect(await say(body, { content }), body).toEqual(answers);
});

test("the bot answers to its name in that room, also after a restart, and not to a former one", async () => {
  const { say, rename, bot, server } = await startDesk();
  rename("Clerk");
  await bot.restart();
  expect([await say("Key Bot: tally"), await say("Clerk: tally")]).toEqual([[], ["tally()"]]);
  expect(await say("Clerk: tally", { room: server.createRoom() })).toEqual([]);
});

test("a pill is one argument, whose value is its id", async () => {
  const { say } = await startDesk();
  const room = "#tea:test";
  const rows = [
    [".give Front Desk 5", markup(`.give ${link(GUEST, "Front Desk")} 5`), GUEST],
    [".give Front Desk: 5", markup(`.give ${link(GUEST, "Front Desk")}: 5`), GUEST],
    [".give Tea & Cake 5", markup(`.give ${link(room, "Tea &amp; Cake")} 5`), room],
    [`.give [Front Desk](https://matrix.to/#/${GUEST}) 5`, {}, GUEST],
    ["Key Bot: give Key Bot 5", markup(`${link(BOT, "Key Bot")}: give ${link(BOT, "Key Bot")} 5`), BOT],
  ];
  for (const [body, content, id] of rows) expect(await say(body, { content }), body).toEqual([`${id} gets 5`]);
});

test("any run of words and pills is read back, though the words spell the pills' names", async () => {
  const word = fc.constantFrom("Ann", "Lee", "5", "give", "Анна");
  const pill = fc.array(word, { minLength: 1, maxLength: 3 }).map((words) => ({ label: words.join(" ") }));
  const property = fc.asyncProperty(fc.array(fc.oneof(word, pill), { minLength: 1, maxLength: 6 }), async (parts) => {
    const ids = parts.map((part, at) => (part.label ? `@u${at}:test` : part));
    const args = parts.map((part) => part.label ?? part).join(" ");
    const html = parts.map((part, at) => (part.label ? link(ids[at], part.label) : part)).join(" ");
    const pills = pillsIn({ body: `.give ${args}`, args, content: markup(`.give ${html}`) });
    expect(await parseArguments(z.object({ all: z.array(z.string()) }), args, pills)).toEqual({ all: ids });
  });
  await fc.assert(property, { seed: 14, numRuns: 500 });
});
