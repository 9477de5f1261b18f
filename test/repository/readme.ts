// Plays the chat in a shipped module's README. It is written as `keymoji try` prints one:
//
//   > .roll 2d6            What is typed, by default by the owner.
//   > /tap ➕              A press on the newest keyboard that has that button.
//   > /as ann              From here on @ann:test types and taps. "/as you" is the owner again.
//   > /reply Thanks        A reply to the newest message, be it the bot's or a user's.
//   > (an hour later)      Something that happens outside the chat. The test says what, in `happenings`.
//
// All other lines must be what the bot sends, with "…" standing for any text within a line. A message's buttons follow it
// as "[➕] [➖]", and a message that has changed is printed again after "(edited)".
//
// With UPDATE_CHATS=1, a chat that differs is rewritten to what the bot sends.
import { join } from "node:path";
import { expect, onTestFinished, test } from "vitest";
import { packageRoot } from "../../src/base/paths.ts";
import { checkCrashes, OWNER, startBot } from "../../src/testing/index.ts";
import { fencesOf, fits, read } from "../docs/examples.ts";
import { rewriteFences } from "../docs/rewrite.ts";

export const pathOf = (name) => join(packageRoot, "repository", name);

/** A test bot with one of the shipped modules, closed when the test ends. It takes the options of the kit's `startBot`. */
export async function startShipped(name, options = {}) {
  const bot = await startBot({ ...options, modules: [pathOf(name), ...(options.modules ?? [])] });
  onTestFinished(() => bot.close());
  return bot;
}

function draw({ text, file, buttons }) {
  const lines = [file ? `[file: ${file.name}] ${text}`.trim() : text, buttons.map((key) => `[${key}]`).join(" ")];
  return lines.filter(Boolean).join("\n");
}

async function play(bot, typed, happenings) {
  const printed = [];
  const shown = new Map();
  let [as, newest] = [OWNER, undefined];
  for (const line of typed) {
    const [, verb, rest] = /^> (?:\/(tap|as|reply) )?(.*)/.exec(line);
    const happening = !verb && /^\((.*)\)$/.exec(rest)?.[1];
    if (verb === "as") as = rest === "you" ? OWNER : `@${rest}:test`;
    else if (verb === "tap")
      await bot.press(rest, { as, message: bot.messages.findLast(({ buttons }) => buttons.includes(rest)) });
    else if (happening) {
      if (!happenings[happening]) throw new Error(`The test does not say what happens at "${line}"`);
      await happenings[happening](bot, as);
    } else {
      await bot.send(rest, { as, replyTo: verb === "reply" ? newest : undefined });
      newest = bot.lastSent;
    }
    printed.push(line);
    for (const message of bot.messages) {
      const [before, now] = [shown.get(message.id), draw(message)];
      if (before === undefined) newest = message;
      if (now !== before) printed.push(...`${before === undefined ? "" : "(edited) "}${now}`.split("\n"));
      shown.set(message.id, now);
    }
  }
  return printed;
}

/**
 * Adds two tests: that the README's chat is what the module says, and that it ends the same wherever a crash falls.
 * `scene` has the options of the kit's `startBot`, and `happenings`: a function `(bot, user)` for each line in brackets.
 */
export function testReadme(name, { happenings = {}, ...options } = {}) {
  const page = `repository/${name}/README.md`;
  const [{ where, text }] = fencesOf(page, read(page)).filter(({ language }) => language === "chat");
  const expected = text.trimEnd().split("\n");
  const typed = expected.filter((line) => line.startsWith("> "));

  test("the README's chat is what the module says", async () => {
    const bot = await startShipped(name, options);
    const printed = await play(bot, typed, happenings);
    const actual = printed.map((line, index) => (fits(line, expected[index]) ? expected[index] : line));
    if (process.env.UPDATE_CHATS) rewriteFences([{ where, text: actual.join("\n") }]);
    else expect(actual).toEqual(expected);
    expect(bot.logs.filter(({ level }) => level === "warn" || level === "error")).toEqual([]);
  });

  test("the README's chat ends the same wherever a crash falls", { timeout: 300_000 }, async () => {
    const modules = [pathOf(name), ...(options.modules ?? [])];
    const { crashes } = await checkCrashes({ ...options, modules }, (bot) =>
      play(bot, typed, happenings).then(() => {}),
    );
    expect(crashes).toBeGreaterThan(3);
  });
}
