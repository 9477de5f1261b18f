import { setImmediate as nextTurn } from "node:timers/promises";
import { isMap, isNode, isScalar, LineCounter, parseDocument } from "yaml";
import { parseLanguage } from "../base/language-tags.ts";
import { decodeText } from "../base/text.ts";
import { PLURAL_FORMS, type Plural } from "../sdk/i18n/locale.ts";
import { quote } from "./layout.ts";
import { type Bundle, type Catalog, ModuleError, type ModuleSource, type Problem } from "./types.ts";

const LOCALE_FILE = /^locales\/([^/.][^/]*)\.(?:json|ya?ml)$/i;
// Limited, because parsing a file blocks the thread that builds modules.
const LARGEST_FILE = 256 * 1024;
const LARGEST_TOTAL = 2 * 1024 * 1024;
const MOST_PROBLEMS = 50;

type Locales = Pick<Bundle, "catalogs" | "skippedLocales">;

/** Reads and checks every `locales/<tag>.json` and `.yaml`. */
export async function readLocales({ label, files }: ModuleSource): Promise<Locales> {
  const found: Locales = { catalogs: [], skippedLocales: [] };
  const problems: Problem[] = [];
  let total = 0;
  for (const [file, bytes] of [...files].sort(([a], [b]) => a.localeCompare(b, "en"))) {
    const name = LOCALE_FILE.exec(file)?.[1];
    if (name === undefined) continue;
    if (problems.length >= MOST_PROBLEMS) break;
    await nextTurn();
    const [at, tag] = [{ file, line: 1 }, parseLanguage(name)];
    if (!tag) {
      found.skippedLocales.push({ at, message: "this is not named for a language; use a tag, as in pt-BR.json" });
      continue;
    }
    const twin = found.catalogs.find((catalog) => catalog.tag === tag);
    total += bytes.length;
    if (twin) problems.push({ at, message: `${twin.file} is for ${tag} too; keep one of them` });
    else if (bytes.length > LARGEST_FILE || total > LARGEST_TOTAL)
      problems.push({ at, message: "a locale file may have 256 KiB, and all of them 2 MiB; shorten them" });
    else found.catalogs.push(readCatalog(tag, file, decodeText(bytes), problems));
  }
  if (problems.length > 0) throw new ModuleError(label, problems);
  return found;
}

// JSON is YAML too, and this parser knows the line of every key. With the failsafe schema, "no" and 12 stay text.
function readCatalog(tag: string, file: string, source: string, problems: Problem[]): Catalog {
  const catalog: Catalog = { tag, file, strings: {}, about: {}, lines: {} };
  const lineCounter = new LineCounter();
  const document = parseDocument(source, { schema: "failsafe", lineCounter, prettyErrors: false, uniqueKeys: false });
  const lineOf = (node: unknown): number => lineCounter.linePos(isNode(node) ? (node.range?.[0] ?? 0) : 0).line || 1;

  function complain(line: number, message: string): undefined {
    if (problems.length < MOST_PROBLEMS) problems.push({ at: { file, line }, message });
  }

  function entriesOf(node: unknown, what: string): [key: string, value: unknown, line: number][] {
    if (!isMap(node)) return complain(lineOf(node), `${what} must hold keys with texts; write { "key": "Text" }`) ?? [];
    const seen = new Set<string>();
    return node.items.map(({ key, value }) => {
      const name = String(isScalar(key) ? key.value : key);
      if (seen.has(name)) complain(lineOf(key), `${quote(name)} is given twice; keep one`);
      seen.add(name);
      return [name, value, lineOf(key)];
    });
  }

  function textOf(node: unknown, key: string, line: number): string | undefined {
    if (!isScalar(node)) return complain(line, `${quote(key)} is not a text; put it in quotes`);
    // In YAML only "~" counts as empty, since an unquoted `null` may be the German word for zero.
    const isNull = node.type === "PLAIN" && node.value === (/\.json$/i.test(file) ? "null" : "~");
    return isNull ? "" : String(node.value ?? "");
  }

  function pluralOf(node: unknown, key: string, line: number): Plural | undefined {
    const entries = entriesOf(node, quote(key));
    const strange = entries.find(([form]) => !PLURAL_FORMS.includes(form));
    if (strange) {
      const advice = `use ${PLURAL_FORMS.join(", ")}, or put the text in quotes`;
      return complain(strange[2], `${quote(strange[0])} in ${quote(key)} is not a plural form; ${advice}`);
    }
    const forms = entries.map(([form, value, at]) => [form, textOf(value, `${key}.${form}`, at)] as const);
    const { other, ...rest } = Object.fromEntries(forms.filter(([, text]) => text));
    if (other) return { ...rest, other };
    if (forms.some(([, text]) => text)) complain(line, `${quote(key)} has no form "other"; add it`);
    return undefined;
  }

  // Translators' tools leave an empty text where there is no translation yet.
  function keep<T>(into: Record<string, T>, key: string, line: number, value: T | undefined): void {
    if (!value || key === "__proto__") return;
    into[key] = value;
    catalog.lines[key] = line;
  }

  const [error] = document.errors;
  if (error) {
    const { line } = lineCounter.linePos(error.pos[0]);
    complain(line || 1, `this cannot be read (${error.message.slice(0, 120)}); check its quotes, commas and brackets`);
  }
  if (error || document.contents === null) return catalog;
  for (const [key, value, line] of entriesOf(document.contents, "a locale file")) {
    if (key === "$description") keep(catalog.about, key, line, textOf(value, key, line));
    else if (key === "$help" || key === "$usage") {
      for (const [command, text, at] of entriesOf(value, key))
        keep(catalog.about, `${key}.${command.toLowerCase()}`, at, textOf(text, command, at));
    } else if (key !== "$comment" && key !== "$schema")
      keep(catalog.strings, key, line, isMap(value) ? pluralOf(value, key, line) : textOf(value, key, line));
  }
  return catalog;
}
