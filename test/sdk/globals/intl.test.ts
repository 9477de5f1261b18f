import { expect, test } from "vitest";
import { moduleSource, startBot } from "../../support/bot.ts";
import { startRegistry } from "../../support/registry.ts";
import { bundle, inGuest } from "./guest.ts";

const AT = Date.UTC(2031, 2, 5, 23, 30);
const MIXED = JSON.stringify("Mr. Li's 👨‍👩‍👧 🇩🇪🇫🇷 cafe\u0301 costs 3.50. 今日は天気がいいです。 ภาษาไทยง่าย ");

// Each must give in the sandbox what it gives in Node, be that a value or a kind of error.
const AS_IN_NODE = [
  `new Intl.DateTimeFormat("de", { dateStyle: "full", timeStyle: "long", timeZone: "Asia/Tokyo" }).formatToParts(${AT})`,
  `Intl.DateTimeFormat(["zz", "fr"], { timeZone: "europe/paris", era: undefined, own: {} }).resolvedOptions()`,
  `new Intl.DateTimeFormat("en", { timeZone: "UTC" }).formatRange(0, new Date(${AT}))`,
  `[1234.5, -0, NaN, -Infinity, 12345678901234567891n, "0.10000000000000000001", "1e999999999", null]
    .map(new Intl.NumberFormat("en-IN", { maximumFractionDigits: 20 }).format)`,
  `new Intl.NumberFormat("de", { style: "currency", currency: "EUR" }).formatToParts(-5)`,
  `[1, 2, 5, 1.5].map((count) => new Intl.PluralRules("ru").select(count))`,
  `[-1, -0, 2].map((count) => new Intl.RelativeTimeFormat("es").format(count, "day"))`,
  `new Intl.ListFormat("de", { type: "disjunction" }).format(new Set("abc"))`,
  `["z", "ä", "a10", "a2", "B"].sort(new Intl.Collator("sv", { numeric: true }).compare)`,
  `["JP", "QQ"].map((code) => new Intl.DisplayNames("ru", { type: "region", fallback: "none" }).of(code))`,
  ...["grapheme", "word", "sentence"].map(
    (
      granularity,
    ) => `Array.from(new Intl.Segmenter("en", { granularity: "${granularity}" }).segment(${MIXED}.repeat(40)),
      ({ segment, index, isWordLike }) => [segment, index, isWordLike])`,
  ),
  `[-1, 0, 1500, 3, 2002, 2003].map((at) =>
    new Intl.Segmenter("en", { granularity: "word" }).segment("a " + "b".repeat(2000) + ".").containing(at)?.index)`,
  `((it) => [String(it), it.region, it.hourCycle, it.maximize().script, (it.getWeekInfo?.() ?? it.weekInfo).firstDay])(
    new Intl.Locale("zh-tw", { hourCycle: "h23" }))`,
  `new Intl.NumberFormat(new Intl.Locale("de")).format(1e6)`,
  `[Intl.getCanonicalLocales(["EN-us", "iw"]), Intl.supportedValuesOf("calendar"), Intl.Collator.supportedLocalesOf(["de", "zz"])]`,
  `[new (class extends Intl.NumberFormat {})("en").format(1), Intl.Collator() instanceof Intl.Collator, String(new Intl.PluralRules())]`,
  `new Intl.DateTimeFormat("en", { timeZone: "Mars/Olympus" })`,
  `new Intl.DateTimeFormat("en").format(NaN)`,
  `new Intl.NumberFormat("en", { style: "currency" })`,
  `new Intl.NumberFormat("not a tag")`,
  `new Intl.ListFormat("en").format([1])`,
  `Intl.PluralRules("en")`,
];

test("Intl answers as Node's does", async () => {
  const cases = AS_IN_NODE.map((expression) => `() => ${expression}`).join();
  const source = `(at) => { try { return [[${cases}][at]()]; } catch (error) { return error.name; } }`;
  const [inNode, inSandbox] = [new Function(`return ${source}`)(), await inGuest(source)];
  for (const [at, expression] of AS_IN_NODE.entries())
    expect(inSandbox(at), expression).toEqual(JSON.parse(JSON.stringify(inNode(at))));
});

test.each([
  ['new Intl.ListFormat().format(Array(1001).fill("a"))', /at most 1000 items/],
  ['new Intl.NumberFormat().format("1".repeat(401))', /at most 400 digits/],
  ['new Intl.Locale("en-x" + "-abc".repeat(50))', /at most 100 characters/],
  ['[...new Intl.Segmenter("en", { granularity: "word" }).segment("a".repeat(70000))]', /segment .* too long/],
])("%s is refused with its cause", async (expression, cause) => {
  expect(await inGuest(`() => ${expression}`)).toThrow(cause);
});

test("a script that does not name Intl does not carry it", () => {
  expect(bundle("console.log(1)")).not.toContain("Segmenter");
  expect(bundle("console.log(Intl)")).toContain("Segmenter");
});

test("the run's language and zone are the defaults, also for the built-in methods and for luxon", async () => {
  const npm = await startRegistry();
  const dependencies = [npm.publishInstalled("luxon")];
  const body = `@loader.command({ help: "h" }) show() {
    const { locale, timeZone } = Intl.DateTimeFormat().resolvedOptions();
    const at = DateTime.fromMillis(${AT}, { zone: timeZone, locale });
    return JSON.stringify([
      locale, timeZone, new Intl.NumberFormat().format(1234.5), [1234.5, null, 2n].toLocaleString(),
      ["z", "B", "ä"].sort((a, b) => a.localeCompare(b)).join(""), "ä".localeCompare("z", "sv"),
      "i".toLocaleUpperCase("tr"), new Date(${AT}).toLocaleDateString(new Intl.Locale("en-GB")),
      at.toFormat("cccc d LLLL HH:mm"), at.setZone("America/New_York").plus({ months: 1 }).toISO(),
      at.toRelative({ base: at.plus({ days: 3 }) }),
    ]);
  }`;
  const source = moduleSource("Clock", body, { meta: { dependencies }, top: 'import { DateTime } from "luxon";' });
  const config = { modules: { registry: npm.url } };
  const chat = await startBot({ "clock.ts": source }, { config });
  await chat.say(".lang de");
  await chat.say(".timezone Europe/Berlin");
  const [answer] = await chat.say(".show");
  expect(JSON.parse(answer)).toEqual([
    ...["de", "Europe/Berlin", "1.234,5", "1.234,5,,2", "äBz", 1, "İ", "06/03/2031"],
    ...["Donnerstag 6 März 00:30", "2031-04-05T18:30:00.000-04:00", "vor 3 Tagen"],
  ]);
});
