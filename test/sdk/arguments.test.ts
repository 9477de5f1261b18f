import fc from "fast-check";
import { expect, test } from "vitest";
import * as z from "zod";
import { parseArguments, parseText } from "../../src/sdk/arguments.ts";
import { slotsIn } from "../../src/sdk/i18n/locale.ts";
import { TRANSLATIONS, WORDS } from "../../src/sdk/issue-words.ts";
import { moduleSource, startBot } from "../support/bot.ts";

const poll = z.object({ text: z.string(), items: z.array(z.string()).min(2) });
const loose = z.object({ text: z.string(), items: z.array(z.string()) });
const read = (typed, schema = poll, pills = []) =>
  parseArguments(schema, typed, pills).then(
    (values) => Object.values(values).flat(),
    ({ message }) => message,
  );

test("a question and its list come back whole, however the list is typed", async () => {
  const word = fc.stringMatching(/^[a-zé]{3,7}$/).filter((text) => text !== "oder");
  const phrase = fc.array(word, { minLength: 1, maxLength: 3 }).map((words) => words.join(" "));
  const markers = [() => "- ", () => "* ", () => "• ", (at) => `${at + 1}. `, (at) => `${at + 1}) `];
  const marked = (gap, marker) => (items) => items.map((item, at) => gap + marker(at) + item).join("");
  const styles = [
    ...["\n", "\r\n", "\n\n", " \n  "].flatMap((gap) => [() => "", ...markers].map((marker) => marked(gap, marker))),
    ...markers.map((marker) => marked(" ", marker)),
    ...[", ", ",", " | ", "|", "; ", ";", " or "].flatMap((gap) =>
      [" ", "\n"].map((lead) => (items) => lead + items.join(gap)),
    ),
    (items) => ` ${items.slice(0, -1).join(", ")} or ${items.at(-1)}?`,
    (items) => ` ${items.map((item) => `“${item}”`).join(" ")}`,
    (items) => ` ${items.map((item) => `"${item}"`).join(", ")}`,
  ];
  const property = fc.asyncProperty(
    phrase,
    fc.uniqueArray(phrase, { minLength: 2, maxLength: 6 }),
    fc.constantFrom(...styles),
    fc.constantFrom(poll, loose),
    async (text, items, style, schema) =>
      void expect(await read(`${text}?${style(items)}`, schema)).toEqual([`${text}?`, ...items]),
  );
  await fc.assert(property, { seed: 1, numRuns: 1000 });
});

test("words, and anything in quotes, are read a word each", async () => {
  const quoted = fc.stringMatching(/^[a-z ,;|?:\n1.-]{0,12}$/).map((text) => [`"${text}"`, text]);
  const bare = fc.stringMatching(/^[a-z0-9]{5}$/).map((text) => [text, text]);
  const property = fc.asyncProperty(
    fc.array(fc.oneof(quoted, bare), { minLength: 3 }),
    async (words) =>
      void expect(await read(words.map(([typed]) => typed).join(" "))).toEqual(words.map(([, meant]) => meant)),
  );
  await fc.assert(property, { seed: 1, numRuns: 500 });
});

test("what is ambiguous has one reading", async () => {
  const cases = {
    "Lunch? Pizza Sushi": ["Lunch?", "Pizza", "Sushi"],
    "Lunch? Pizza Sushi\nTacos": ["Lunch?", "Pizza", "Sushi", "Tacos"],
    "Where to eat? Pizza Sushi": ["Where to eat?", "Pizza", "Sushi"],
    "Where to eat?": "items: give at least 2",
    "Lunch? Vote now\nFish, chips\nTea or coffee": ["Lunch? Vote now", "Fish, chips", "Tea or coffee"],
    "Lunch\nVote now\n- a\n- b": ["Lunch\nVote now", "a", "b"],
    '"Dune" or "Alien"?\nDune\nAlien': ['"Dune" or "Alien"?', "Dune", "Alien"],
    '"Lunch" a b\nc\nd': ["Lunch", "a", "b", "c", "d"],
    "Best pet | cat? | big dog": ["Best pet", "cat?", "big dog"],
    "Best pet|cat|dog": ["Best pet", "cat", "dog"],
    "Best pet 1. cat 2. big dog": ["Best pet", "cat", "big dog"],
    "Team lunch: pizza, fried rice, or soup": ["Team lunch", "pizza", "fried rice", "soup"],
    "photo cat, big dog": ["photo", "cat", "big dog"],
    "Wann?\n1. Mai\n2. Mai": ["Wann?", "1. Mai", "2. Mai"],
    "Music?\n'90s\nGuns N' Roses": ["Music?", "'90s", "Guns N' Roses"],
    "Price? 1,5 2,000": ["Price?", "1,5", "2,000"],
    "Rating? 1,2,3": ["Rating?", "1", "2", "3"],
    "Mood? :) ;) :| -1": ["Mood?", ":)", ";)", ":|", "-1"],
    "Link? https://a.example/x,y https://b.example/?a;b": ["Link?", "https://a.example/x,y", "https://b.example/?a;b"],
  };
  for (const [typed, meant] of Object.entries(cases)) expect(await read(typed), typed).toEqual(meant);
  expect(await read("file a|b c,d why?", loose)).toEqual(["file", "a|b", "c,d", "why?"]);

  const sums = z.object({ days: z.number(), label: z.string(), amounts: z.array(z.number()) });
  expect(await read("3 Room A: 1,5; 2", sums)).toEqual([3, "Room A", 1.5, 2]);
  expect(await read("3 rent\n1 2\n3 4", sums)).toEqual([3, "rent", 1, 2, 3, 4]);
  const pills = [{ id: "@ann:test", start: 10, end: 18 }];
  expect(await read("Who goes? Lee, Ann, or me", poll, pills)).toEqual(["Who goes?", "@ann:test", "me"]);
});

test("zod's messages become plain, and an author's stay", async () => {
  const cases = [
    [z.number(), "many", "Give a number"],
    [z.number(), "", "Give a number"],
    [z.int(), "1.5", "Give a whole number"],
    [z.number().positive(), "0", "Give a number above 0"],
    [z.number().max(9), "10", "Give a number that is at most 9"],
    [z.number().multipleOf(5), "7", "Give a multiple of 5"],
    [z.string().min(3), "a", "Use at least 3 characters"],
    [z.string().length(3), "four", "Use exactly 3 characters"],
    [z.boolean(), "maybe", "Say yes or no"],
    [z.enum(["tea", "coffee"]), "milk", "Choose one of: tea, coffee"],
    [z.email(), "ann", "Give an email address"],
    [z.string().regex(/^\d+$/), "x", "That is not in the right format"],
    [z.string().startsWith("@"), "x", 'Start it with "@"'],
    [z.string().refine(() => false), "x", "That does not fit"],
    [z.object({ n: z.number() }), "{}", "n: give a number"],
    [z.number("Invalid input: digits, please"), "x", "Invalid input: digits, please"],
    [z.email("Invalid email"), "x", "Invalid email"],
    [z.number().min(3, "Too small: think bigger"), "1", "Too small: think bigger"],
  ];
  for (const [schema, typed, told] of cases)
    expect(await parseText(schema, typed).catch(({ message }) => message)).toBe(told);
  for (const words of Object.values(TRANSLATIONS))
    for (const [key, english] of Object.entries(WORDS)) expect(slotsIn(words[key]), key).toEqual(slotsIn(english));
});

test("in the sandbox, lists are read in time, and mistakes are told in the user's language", async () => {
  const body = `@loader.command({ help: "h", args: z.object({ n: z.number(), text: z.string(), items: z.array(z.string()) }) })
    list(mx, event, { text, items }) { return [text, ...items].join("/").slice(0, 50); }`;
  const { say } = await startBot({ "a.ts": moduleSource("A", body) });
  expect(await say(".list 1 Where to eat?\r\n- Thai place\r\n- Pizza")).toEqual(["Where to eat?/Thai place/Pizza"]);
  for (const filler of ["?", "1", " "])
    expect(await say(`.list 1 a ${filler.repeat(20_000 / filler.length)}x`), filler).toEqual([
      expect.stringMatching(/^a/),
    ]);
  await say(".lang ru");
  expect(await say(".list x a b")).toEqual([expect.stringMatching(/^n: укажите число\n/)]);
  expect(await say(".list")).toEqual([expect.stringMatching(/^Не указано: n\.\n/)]);
});
