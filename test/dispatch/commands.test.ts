import fc from "fast-check";
import { expect, test } from "vitest";
import { readCommand } from "../../src/dispatch/command-text.ts";
import { BOT, moduleSource, OWNER, startBot } from "../support/bot.ts";

const PONG = ["🏓 Pong!"];

test("a command is read whatever comes before and between its words", () => {
  const lead = fc.constantFrom(".", " .", ". ", "\u200e.", "bot: ", `${BOT} .`, "@Bot, .");
  const args = fc.string({ unit: "grapheme" }).map((text) => text.trim());
  const property = fc.property(lead, fc.stringMatching(/^[a-zA-Z]{1,8}$/), args, (start, word, rest) => {
    const addressing = { prefix: ".", userId: BOT, isPersonal: false };
    expect(readCommand(`${start}${word}  ${rest} `, {}, addressing)).toEqual({ word, args: rest });
    expect(readCommand(`${word} ${rest}`, {}, addressing)).toBeUndefined();
  });
  fc.assert(property, { seed: 1 });
});

test("commands run as people type them, but not from notices or second edits", async () => {
  const { say, post } = await startBot();
  const reply = { "m.relates_to": { "m.in_reply_to": { event_id: "$x" } } };
  const pill = { formatted_body: `<a href="https://matrix.to/#/${BOT}">Key Moji</a>: ping` };
  expect(await say("  .PiNg ")).toEqual(PONG);
  expect(await say("> <@a:test> .help\n\n.ping", { content: reply })).toEqual(PONG);
  expect(await say("Key Moji: ping", { content: pill })).toEqual(PONG);
  expect(await say(".ping", { content: { msgtype: "m.notice" } })).toEqual([]);
  const content = {
    "m.new_content": { msgtype: "m.text", body: ".ping" },
    "m.relates_to": { rel_type: "m.replace", event_id: post(".pnig").id },
  };
  expect(await say("* .ping", { content })).toEqual(PONG);
  expect(await say("* .ping", { content })).toEqual([]);
});

test("on the owner's account, what a module echoes runs nothing", async () => {
  const echo = moduleSource("Echo", '@loader.command({ help: "h" }) echo(mx, event) { return event.args; }');
  const { say } = await startBot({ "echo.ts": echo }, { userId: OWNER });
  expect(await say(".echo .ping")).toEqual([".ping"]);
});
