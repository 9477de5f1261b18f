import { expect, test } from "vitest";
import { completions } from "../../src/web/panel/pages/playground/commands.ts";
import { GUEST, moduleSource, OWNER, startBot } from "../support/bot.ts";

const news = `
@loader.command({ name: "feed add", aliases: ["feed new", "sub"], help: "Follow, as in: feed add x", allowedFor: "everyone", args: z.object({ url: z.string(), every: z.int().default(5) }) })
add(mx, event, { url, every }) { return "add " + url + " " + every; }
@loader.command({ name: "feed rm", help: "Unfollow" }) rm(mx, event, text) { return "rm " + text; }
@loader.command({ name: "feed rm all", help: "Unfollow all", allowedFor: "owner" }) wipe() { return "wiped"; }
@loader.command({ aliases: ["t"], help: "Tags", allowedFor: "everyone" }) tag(mx, event, text) { return "tag " + text; }
@loader.command({ name: "tag set", help: "Set a tag", allowedFor: "everyone" }) set(mx, event, text) { return "set " + text; }
@loader.command({ name: "vault open", help: "Open" }) open() { return "opened"; }`;
const rival = `
@loader.command({ name: "cfg News", help: "h" }) settings() { return "taken"; }
@loader.command({ name: "feed edit", help: "h" }) edit() { return "rival"; }`;
const files = { "news.ts": moduleSource("News", news), "rival.ts": moduleSource("Rival", rival) };

test("subcommands have their own arguments, aliases, rights and help, and their first word has one module", async () => {
  const { say, bot, server } = await startBot(files);
  const room = server.createRoom({ [OWNER]: 100, [GUEST]: 0, "@third:test": 0, "@bot:test": 50 });
  const answer = async (text, as = OWNER) => (await say(text, { as, room })).join("\n");
  for (const [text, expected] of Object.entries({
    ".feed add a 7": "add a 7",
    ".FEED  New\na": "add a 5",
    ".sub a": "add a 5",
    ".feed rm all": "wiped",
    ".feed rm allotments": "rm allotments",
    ".tag other set": "tag other set",
    ".t set a": "set a",
    ".news:feed add a": "add a 5",
    ".tag a | .feed rm | .t set": "set rm tag a",
    ".rival:feed edit": "rival",
  }))
    expect.soft(await answer(text), text).toBe(expected);
  expect(await answer(".feed add")).toContain("Usage: .feed add <url> [every]\nFollow, as in: .feed add x");

  const add = ".feed add <url> [every]: Follow, as in: .feed add x";
  const all = `You can send:\n${add}\n.feed rm: Unfollow\n.feed rm all: Unfollow all`;
  expect([await answer(".feed"), await answer(".feed edit")]).toEqual([all, all]);
  expect(await answer(".feed", GUEST)).toBe(`You can send:\n${add}`);
  expect([await answer(".feed rm a", GUEST), await answer(".vault", GUEST)]).toEqual(["", ""]);
  expect(await answer(".cfg News")).not.toContain("taken");
  expect(await answer(".help rival")).toContain('"feed edit" clashes with one of News, which keeps "feed"');

  expect(await answer(".help feed", GUEST)).toMatch(/^\.feed add .*\(also \.feed new, \.sub\)\nIt is part of News/);
  expect(await answer(".help .t")).toMatch(/^\.tag: Tags.*\n\.tag set: Set a tag\nIt is/);
  expect(await answer(".help feed rm all")).toMatch(/^\.feed rm all: Unfollow all\nIt is/);

  const mayRun = async () => {
    const answers = [];
    for (const text of [".feed add a", ".feed rm a", ".feed rm all"]) answers.push((await answer(text, GUEST)) !== "");
    return answers;
  };
  expect(await answer(`.allow ${GUEST} feed`)).toContain("feed rm all");
  expect(await mayRun()).toEqual([true, true, false]);
  await answer(`.allow ${GUEST} .feed rm all here`);
  await answer(`.allow ${GUEST} "feed new"`);
  await answer(`.deny ${GUEST} .feed`);
  expect(await mayRun()).toEqual([true, false, true]);
  expect(await answer(`.access ${GUEST} .feed rm`)).toMatch(/feed rm\b.*\n.*feed rm all/);
  await answer(".refusals explained");
  expect(await answer(".vault", GUEST)).toBe("You may not use .vault open: it is for sudo.");

  const modules = [{ state: "running", commands: bot.parts.registry.module("news").manifest.commands }];
  const offered = (draft) => completions(draft, { prefix: ".", modules }).map(({ name }) => name);
  expect([offered(".feed r"), offered(".tag "), offered(".feed add ")]).toEqual([
    ["feed rm", "feed rm all"],
    ["tag set"],
    [],
  ]);
});
