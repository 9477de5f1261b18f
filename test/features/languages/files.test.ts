import fc from "fast-check";
import { expect, test } from "vitest";
import { fallbacksOf } from "../../../src/base/language-tags.ts";
import { readLocales } from "../../../src/loader/locales.ts";
import { ModuleError } from "../../../src/loader/types.ts";

function read(given) {
  const files = new Map(Object.entries(given).map(([name, content]) => [`locales/${name}`, Buffer.from(content)]));
  return readLocales({ label: "tea.zip", entry: "index.ts", files });
}

const text = '{ "yes": "Да" }\r\n';

test.each([
  ["UTF-8 with a mark", Buffer.from(`\uFEFF${text}`)],
  ["UTF-16", Buffer.from(`\uFEFF${text}`, "utf16le")],
  ["big-endian UTF-16 with no mark", Buffer.from(text, "utf16le").swap16()],
  ["the language's Windows code page", Buffer.from('{ "yes": "\xc4\xe0" }', "latin1")],
])("a locale file may be in %s", async (_, bytes) => {
  expect((await read({ "ru.json": bytes })).catalogs[0].strings).toEqual({ yes: "Да" });
});

test.each([
  [{ "de.json": '{\n"a": "x"\n"b": "y"\n}' }, /^tea\.zip: locales\/de\.json:[23]: this cannot be read .*commas/],
  [{ "de.yaml": "a: x\nb: {name}" }, /de\.yaml:2: "name" in "b" is not a plural form; .*in quotes/],
  [{ "de.yaml": "a: x\nb:\n  one: y" }, /de\.yaml:2: "b" has no form "other"; add it/],
  [{ "de.yaml": "a: x\na: y" }, /de\.yaml:2: "a" is given twice/],
  [{ "de.json": '{ "a": ["x"] }' }, /de\.json:1: "a" is not a text/],
  [{ "de.json": "[]" }, /de\.json:1: a locale file must hold keys/],
  [{ "de.json": "[".repeat(20_000) }, /de\.json:1: this cannot be read/],
  [{ "de.json": " ".repeat(300_000) }, /may have 256 KiB/],
  [{ "pt_BR.json": "{}", "pt-br.yaml": "" }, /is for pt-BR too; keep one/],
])("a mistake is told with its file, line and remedy: %#", async (files, message) => {
  await expect(read(files)).rejects.toThrow(message);
});

test("the bot runs between one file and the next", async () => {
  let hasRun = false;
  setImmediate(() => {
    hasRun = true;
  });
  await read({ "de.json": "{}", "fr.json": "{}" });
  expect(hasRun).toBe(true);
});

test("a file that is not named for a language is skipped, and YAML's no stays a word", async () => {
  const { catalogs, skippedLocales } = await read({ "template.json": "[", "no.yaml": "no: no" });
  expect(catalogs).toMatchObject([{ tag: "no", strings: { no: "no" } }]);
  expect(skippedLocales).toMatchObject([{ at: { file: "locales/template.json" } }]);
});

test("a null is a missing translation, and the word is a word", async () => {
  const { catalogs } = await read({ "de.json": '{ "a": null, "b": "null" }', "de-AT.yaml": "a: ~\nb: null" });
  expect(catalogs.map(({ strings }) => strings)).toEqual([{ b: "null" }, { b: "null" }]);
});

test("any texts come through JSON unchanged, and any bytes are read or refused", async () => {
  const strings = fc.dictionary(fc.stringMatching(/^[a-z]{1,8}$/), fc.string({ unit: "binary", minLength: 1 }));
  const roundTrip = fc.asyncProperty(strings, fc.constantFrom("", "\t", "  "), async (given, indent) => {
    expect((await read({ "de.json": JSON.stringify(given, null, indent) })).catalogs[0].strings).toEqual({ ...given });
  });
  await fc.assert(roundTrip, { seed: 1 });
  const anyBytes = fc.asyncProperty(fc.oneof(fc.uint8Array(), fc.string()), async (bytes) => {
    try {
      await read({ "ja.yaml": bytes });
    } catch (error) {
      expect(error).toBeInstanceOf(ModuleError);
    }
  });
  await fc.assert(anyBytes, { seed: 1 });
});

test.each([
  ["pt-BR", ["de", "pt-PT", "pt", "pt-BR"], ["pt-BR", "pt", "pt-PT"]],
  ["pt", ["pt-BR"], ["pt-BR"]],
  ["zh-TW", ["zh", "zh-CN", "zh-Hant"], ["zh-Hant", "zh"]],
  ["fr", ["de"], []],
])("%s is served by the nearest files", (language, available, expected) => {
  expect(fallbacksOf(language, available)).toEqual(expected);
});
