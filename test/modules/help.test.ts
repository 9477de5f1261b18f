import { expect, test } from "vitest";
import { withTypedExamples } from "../../src/registry/help-examples.ts";
import { GUEST, moduleSource, OWNER, startBot } from "../support/bot.ts";

const open = (name, more = "") =>
  `@loader.command({ help: "Order one, as in: ${name} large", usage: "<size>", allowedFor: "everyone", ${more} }) ${name}() {}`;
const closed = (name) => `@loader.command({ help: "For staff", tags: ["staff"] }) ${name}() {}`;
const FILES = {
  "cafe.ts": moduleSource(
    "Cafe",
    [open("tea", 'aliases: ["chai"], tags: ["hot"]'), open("cafe"), closed("till")].join("\n"),
  ),
  "vault.ts": moduleSource("Vault", closed("unlock"), { meta: { tags: ["money"] } }),
  "quiet.ts": moduleSource("Quiet", ""),
  "stall.ts": moduleSource("Stall", open("soup")),
  "broken.ts": "export const Meta = {",
};
const namesIn = (text) => Array.from(text.matchAll(/⃣ ([\w.]+):/g), ([, name]) => name);

test("a stranger is shown only what they may run here, whoever presses, and an owner all of it", async () => {
  const { bot, say, tap, last, server } = await startBot(FILES);
  const ask = async (text, room?) => (await say(text, { as: GUEST, room })).join("\n");
  await say(".disable stall");

  const list = await ask(".help");
  expect(namesIn(list)).toEqual(["Cafe", "Help", "Ping", "Access"]);
  expect(list).not.toMatch(/till|sudo/);
  await tap("1️⃣");
  expect(last().body).toContain(".tea <size>");
  expect(last().body).not.toContain("till");
  const unknown = await ask(".help nothing");
  expect(unknown).toContain("Your modules are: Cafe, Help, Ping, Access.");
  for (const word of ["vault", "unlock", "till", "money", "staff", "quiet", "stall", "soup", "broken.ts"])
    expect(await ask(`.help ${word}`)).toBe(unknown.replace("nothing", word));

  await say(`.allow ${GUEST} unlock here`);
  expect(await ask(".help money")).toContain("Vault");
  expect(await ask(".help money", server.createRoom())).not.toContain("Vault");

  const pages = await say(".help");
  for (const _ of [2, 3]) {
    await tap("➡️");
    pages.push(last().body);
  }
  expect(pages.map(namesIn)).toEqual([
    ["Cafe", "Quiet", "Vault", "Stall"],
    ["broken.ts", "Help", "Ping", "Access"],
    ["Config", "Devices", "Diagnostics", "Installer"],
  ]);
  expect(await say(".help broken.ts")).toEqual([expect.stringContaining(bot.parts.registry.failures[0].problem)]);
}, 30_000);

test("a command, a module and a tag are each explained with the room's prefix", async () => {
  const { say } = await startBot({ "cafe.ts": FILES["cafe.ts"] });
  await say(".prefix !");
  expect(await say("!help CHAI")).toEqual([
    "!tea <size>: Order one, as in: !tea large (also !chai)\nIt is part of Cafe: !help Cafe",
  ]);
  expect(await say("!help cafe")).toEqual([expect.stringMatching(/^Cafe 1\.0\.0.*!tea.*!till/s)]);
  expect(await say("!help !cafe")).toEqual([expect.stringMatching(/^!cafe <size>.*\nIt is part/)]);
  expect(await say("!help #hot")).toEqual(["Tagged hot\nCafe: For a test · !tea"]);
});

test.each([
  ['Try ".tea large", or .tea.', 'Try "$&tea large", or $&tea.'],
  ["Make tea: teapots at example.tea", "Make tea: teapots at example.tea"],
])("only the examples in %j get the prefix", (help, expected) => {
  expect(withTypedExamples(help, "tea", "$&tea")).toBe(expected);
});

test("on a person's own account, a stranger gets help only where a rule allows it", async () => {
  const { say } = await startBot({}, { userId: OWNER });
  expect(await say(".help", { as: GUEST })).toEqual([]);
  await say(`.allow ${GUEST} help`);
  expect(await say(".help", { as: GUEST })).toEqual([expect.stringContaining("Modules")]);
});
