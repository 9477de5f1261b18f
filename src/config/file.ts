import { isAlias, isMap, isNode, isScalar, isSeq, LineCounter, type Pair, parseDocument, type YAMLError } from "yaml";
import { fromText, KEYS, keyAdvice, type Reading, SECTIONS } from "./keys.ts";

// The parser's own messages quote the file, and so perhaps a password. None of them is passed on.
const QUOTE_IT = 'put the value in quotes, as in "@you:example.org", "!room:example.org" or "!"';

function syntaxAdvice({ code }: YAMLError, line: string): string {
  if (code === "TAB_AS_INDENT" || /^ *\t/.test(line)) return "YAML is indented with spaces; replace the tab";
  if (line.startsWith("```")) return "this code fence was copied along with the settings; remove the line";
  if (line.includes("\u00A0")) return "this line has a no-break space, as text from a web page may; type a plain space";
  if (/^\s*\w+(:[^\s]|\s*=)/.test(line)) return 'write a colon and a space after the key, as in "key: value"';
  if (code === "MULTIPLE_DOCS") return 'a second YAML document starts here; remove the "---" line';
  if (code === "BAD_DQ_ESCAPE") return "a backslash is special between double quotes; use single quotes";
  if (code === "BAD_SCALAR_START" || /(:|^\s*-)\s+[!&*@%`|>?,-]/.test(line)) {
    return `the value starts with a character that is special in YAML; ${QUOTE_IT}`;
  }
  return "this is not valid YAML; check that the keys of a section line up, that quotes and brackets are closed, and that a value with a colon is in quotes";
}

/**
 * Describes a value that the YAML parser accepts but that is probably a mistake: unquoted text that YAML reads as
 * syntax, or text that a word processor has put in curly quotes.
 */
function slipIn(node: unknown, text: string): string | undefined {
  if (!isNode(node) || !node.range) return undefined;
  const special = `starts with a character that is special in YAML; ${QUOTE_IT}`;
  if (isAlias(node) || (node.tag && !node.tag.startsWith("tag:yaml.org"))) return special;
  if (!isScalar(node)) return undefined;
  if (node.type === "PLAIN" && /^[“”„‘].*[“”’]$/.test(node.source ?? ""))
    return 'is in curly quotes; use straight ones (")';
  if (node.source) return undefined;
  const swallowed = node.anchor || node.type?.startsWith("BLOCK") || /^[ \t]*#(?! )/.test(text.slice(node.range[0]));
  return swallowed ? special : undefined;
}

function isEmpty(node: unknown): boolean {
  return node === null || (isScalar(node) && (node.value === null || node.value === ""));
}

/** The settings in a YAML file. When it is not `whole`, its syntax was too broken for any to be read. */
export function readYaml(text: string, file: string): Reading & { whole: boolean } {
  const lineCounter = new LineCounter();
  const document = parseDocument(text, { lineCounter, uniqueKeys: false, prettyErrors: false });
  const lines = text.split("\n");
  const lineAt = (offset: number): number => lineCounter.linePos(offset).line;
  const lineOf = (node: unknown): number => lineAt((isNode(node) && node.range?.[0]) || 0);
  const resolved = (node: unknown): unknown => (isAlias(node) ? (node.resolve(document) ?? node) : node);
  const settings: Reading["settings"] = new Map();
  const firstLines = new Map<string, number>();
  // At most one syntax error is kept for each line, since the first often causes the rest.
  const syntax = new Map<number, string>();
  const found: [line: number, problem: string][] = [];

  function readSection(section: string, node: unknown): void {
    if (isMap(node)) for (const pair of node.items) readPair(section, pair);
    else if (!isEmpty(node)) {
      const what = section ? `"${section}" must hold indented` : "the file must hold";
      found.push([lineOf(node), `${what} "key: value" lines, with a space after each colon`]);
    }
  }

  function readPair(section: string, pair: Pair): void {
    const line = lineOf(pair.key);
    const name = isScalar(pair.key) ? String(pair.key.source).trim() : "";
    const key = section ? `${section}.${name}` : name;
    const first = firstLines.get(key);
    if (name.includes(".") || !(KEYS.has(key) || SECTIONS.has(key))) {
      // Text that does not look like a key with a value may be the rest of a password, so it is not quoted.
      const quotable = pair.value !== null && /^[\w. -]{1,40}$/.test(name);
      const subject = quotable ? `there is no key "${name}"${section && ` in "${section}"`}` : "this is not a key";
      found.push([line, `${subject}; ${keyAdvice(section, quotable ? name : "")}`]);
      return;
    }
    if (first) found.push([line, `"${key}" is already on line ${first}; keep one, or join the two`]);
    else firstLines.set(key, line);
    if (SECTIONS.has(key)) readSection(key, resolved(pair.value));
    else readValue(key, resolved(pair.value), line);
  }

  function readValue(key: string, node: unknown, line: number): void {
    const parts = isSeq(node) ? node.items.map(resolved) : [node];
    for (const part of parts) {
      const slip = slipIn(part, text);
      if (slip) found.push([lineOf(part), `${key} ${slip}`]);
    }
    const given = parts.filter((part) => !isEmpty(part) && !slipIn(part, text));
    const values = given.map((part) => (isScalar(part) ? part.source : {}));
    const where = `${file}:${line}`;
    const [value] = values;
    if (isSeq(node)) {
      settings.set(key, { value: values, where, entriesWhere: given.map((part) => `${file}:${lineOf(part)}`) });
    } else if (value) settings.set(key, { value: typeof value === "string" ? fromText(key, value) : value, where });
  }

  // A tab also causes errors on the lines around it, so if there are tabs, only they are reported.
  const tabs = document.errors.filter(({ code }) => code === "TAB_AS_INDENT");
  for (const error of tabs.length > 0 ? tabs : document.errors) {
    const line = lineAt(error.code === "MISSING_CHAR" ? openingQuote(text, error.pos[0]) : error.pos[0]);
    if (!syntax.has(line)) syntax.set(line, syntaxAdvice(error, lines[line - 1] ?? ""));
  }
  const whole = document.errors.every(({ code }) => code === "BAD_SCALAR_START");
  if (whole) readSection("", document.contents);
  const problems = [...syntax, ...found].sort(([a], [b]) => a - b).map(([line, what]) => `${file}:${line}: ${what}`);
  return { settings, problems, whole };
}

/** The parser reports an unclosed quote where it gave up, which may be far below the line to mend. */
function openingQuote(text: string, offset: number): number {
  const unclosed = /^[ \t]*(?:\w+:|-)[ \t]+(?:"[^"\n]*|'[^'\n]*)$/m.exec(text);
  return Math.min(unclosed?.index ?? offset, offset);
}
