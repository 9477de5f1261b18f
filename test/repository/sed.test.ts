import fc from "fast-check";
import { expect, test } from "vitest";
import { compile, parse, substitute } from "../../repository/sed/expression.ts";
import { GUEST } from "../../src/testing/index.ts";
import { startShipped, testReadme } from "./readme.ts";

testReadme("sed");

function piecesOf(typed, text) {
  const expression = parse(typed);
  return substitute(text, compile(expression).pattern, expression);
}
const apply = (typed, text) =>
  piecesOf(typed, text)
    ?.map((piece) => piece.text)
    .join("");

test("escaped text is replaced as replaceAll does it, whatever the delimiter, and the pieces give back the original", () => {
  const textOf = (minLength, maxLength) =>
    fc.string({ unit: fc.constantFrom(..."abя😀 /#|,_\\.$&("), minLength, maxLength });
  const escaped = (text) => text.replace(/[/#|,_\\.$&(]/g, "\\$&");
  const delimiter = fc.constantFrom(..."/#|,_");
  const property = fc.property(textOf(0, 30), textOf(1, 2), textOf(0, 3), delimiter, (text, old, now, mark) => {
    const typed = ["s", escaped(old), escaped(now), "g"].join(mark);
    expect(apply(typed, text) ?? text).toBe(text.replaceAll(old, () => now));
    const pieces = piecesOf(typed, text) ?? [{ text }];
    expect(pieces.map((piece) => piece.was ?? piece.text).join("")).toBe(text);
  });
  fc.assert(property, { seed: 1, numRuns: 300 });
});

test.each([
  ["s/a/o", "banana", "bonana"],
  ["S/A/o/GI", "banana", "bonono"],
  ["s/a/o/2", "banana", "banona"],
  ["s/a/o/2g", "banana", "banono"],
  ["s/a/o/ sorry", "ha", "ho"],
  ["s/(\\w+) (\\w+)/$2 \\1 [$&]/", "tea hot", "hot tea [tea hot]"],
  ["s/five and/$5 &/", "five and up", "$5 & up"],
  ["s/:(/:)/", "oh :(", "oh :)"],
  ["s/c++/Rust/", "I like c++", "I like Rust"],
  ["s/^/> /gm", "a\nb", "> a\n> b"],
  ["s/x*/-/g", "a😀", "-a-😀-"],
  ["s/КОТ/пёс/i", "мой кот", "мой пёс"],
  ["s/(a+)+$/x/", `${"a".repeat(5000)}!`, undefined],
  ["s/a/a/", "banana", undefined],
])("%s", (typed, text, expected) => expect(apply(typed, text)).toBe(expected));

test.each(["s/he said", "so/so/so", "s, and then, too", "s//x/", "s/usr/local/bin/node"])(
  "%s is ordinary talk",
  (text) => expect(parse(text)).toBeUndefined(),
);

test("a result cannot grow without bound", () =>
  expect(apply(`s/./${"x".repeat(500)}/g`, "a".repeat(5000)).length).toBeLessThan(11_000));

test("it finds the message that is meant, marks the change, and says why when it cannot", async () => {
  const bot = await startShipped("sed");
  await bot.send("very <i>old</i> tea", { as: GUEST });
  const first = bot.lastSent;
  await bot.send("green tea");
  await bot.send("tea in a thread", { thread: first });
  await bot.send("tea is served", { content: { msgtype: "m.notice" }, as: GUEST });
  expect(await bot.send("s/tea/<jam>/")).toEqual([expect.stringMatching(/^\S+ meant: green <jam>$/)]);
  expect(bot.last.html).toContain("green <b><u>&lt;jam&gt;</u></b>");
  expect((await bot.send("s/tea/jam/", { thread: first }))[0]).toMatch(/meant: jam in a thread$/);
  expect((await bot.send("s/very //", { replyTo: first }))[0]).toMatch(/thinks.*: <i>old<\/i> tea \(without “very”\)$/);

  await bot.send("waves", { content: { msgtype: "m.emote" } });
  expect((await bot.send("s/waves/bows"))[0]).toMatch(/meant: \* \S+ bows$/);
  await bot.send("he dies", { content: { formatted_body: "<span data-mx-spoiler>he dies</span>" } });
  await bot.send("s/he d/she d/");
  expect(bot.last.html).toMatch(/<span data-mx-spoiler.*she d.*ies<\/span>/);

  expect(await bot.send("s/he lost his/her hat")).toEqual([]);
  expect((await bot.send("s/coffee/tea/"))[0]).toContain("nothing in the latest messages");
  expect((await bot.send("s/green/red/", { replyTo: first }))[0]).toContain("that you replied to");
  expect((await bot.send("s/tea/jam/x"))[0]).toContain("no flag “x”");
  expect((await bot.send("s/(tea/jam/"))[0]).toContain("missing closing )");
  expect((await bot.send(".sed tea"))[0]).toContain("Write it as s/old/new/");

  await bot.configure("Sed", { watch: false, others: false }, { room: bot.room });
  expect(await bot.send("s/green/red/")).toEqual([]);
  expect((await bot.send(".sed s/green/red/", { as: GUEST }))[0]).toContain("changes nothing");
  expect((await bot.send(".sed s/green/red/"))[0]).toMatch(/meant: red <jam>$/);
});
