import { type Document, isAlias, isMap, isNode, isScalar, isSeq, LineCounter, type Pair, parseDocument } from "yaml";
import { ACCOUNTS, fromText, type Given, KEYS, keyAdvice, type Reading, SECTIONS } from "./keys.ts";
import type { Reference, Resolver } from "./references.ts";
import { accountName } from "./schema.ts";
import { openingQuote, slipIn, syntaxAdvice } from "./yaml-advice.ts";

function isEmpty(node: unknown): boolean {
  return node === null || (isScalar(node) && (node.value === null || node.value === ""));
}

const nameOf = ({ key }: Pair): string => (isScalar(key) ? String(key.source).trim() : "");

function referenceIn(node: unknown): Reference | undefined {
  const [pair, another] = isMap(node) ? node.items : [];
  const where = isScalar(pair?.value) && pair.value.source;
  if (!pair || another || !where) return undefined;
  return nameOf(pair) === "file" ? { file: where } : nameOf(pair) === "env" ? { env: where } : undefined;
}

/** The settings in a YAML file. When it is not `whole`, its syntax was too broken for any to be read. */
export function readYaml(text: string, file: string, resolve: Resolver): Reading & { whole: boolean } {
  return new YamlReader(text, file, resolve).read();
}

class YamlReader {
  readonly #lineCounter = new LineCounter();
  readonly #document: Document.Parsed;
  readonly #settings: Given = new Map();
  readonly #accounts = new Map<string, Given>();
  readonly #found: [line: number, problem: string][] = [];
  /** The named account that is being read. */
  #account: string | undefined;

  constructor(
    private readonly text: string,
    private readonly file: string,
    private readonly resolve: Resolver,
  ) {
    this.#document = parseDocument(text, { lineCounter: this.#lineCounter, uniqueKeys: false, prettyErrors: false });
  }

  read(): Reading & { whole: boolean } {
    const whole = this.#document.errors.every(({ code }) => code === "BAD_SCALAR_START");
    if (whole) this.#readSection("", this.#document.contents, this.#settings);
    const problems = [...this.#syntaxErrors(), ...this.#found]
      .sort(([a], [b]) => a - b)
      .map(([line, what]) => `${this.file}:${line}: ${what}`);
    return { settings: this.#settings, accounts: this.#accounts, problems, whole };
  }

  /** At most one for each line, since the first often causes the rest. */
  #syntaxErrors(): Map<number, string> {
    const { errors } = this.#document;
    const lines = this.text.split("\n");
    const byLine = new Map<number, string>();
    // A tab also causes errors on the lines around it, so if there are tabs, only they are reported.
    const tabs = errors.filter(({ code }) => code === "TAB_AS_INDENT");
    for (const error of tabs.length > 0 ? tabs : errors) {
      const [offset] = error.pos;
      const { line } = this.#lineCounter.linePos(
        error.code === "MISSING_CHAR" ? openingQuote(this.text, offset) : offset,
      );
      if (!byLine.has(line)) byLine.set(line, syntaxAdvice(error, lines[line - 1] ?? ""));
    }
    return byLine;
  }

  #readSection(section: string, node: unknown, into: Given, title = section): void {
    const isTop = section === "" && into === this.#settings;
    const keyOf = (pair: Pair): string => (section ? `${section}.${nameOf(pair)}` : nameOf(pair));
    const isKnown = (pair: Pair): boolean =>
      !nameOf(pair).includes(".") && (KEYS.has(keyOf(pair)) || SECTIONS.has(keyOf(pair)) || keyOf(pair) === ACCOUNTS);
    const pairs = this.#pairsOf(node, title);
    for (const pair of pairs.filter((each) => !isKnown(each))) this.#refuseKey(section, pair);
    for (const pair of this.#checkRepeats(pairs.filter(isKnown), keyOf)) {
      const [key, value] = [keyOf(pair), this.#resolved(pair.value)];
      if (key === ACCOUNTS && isTop) this.#readAccounts(value);
      else if (key === ACCOUNTS) this.#complain(pair.key, `an account cannot hold "${ACCOUNTS}"`);
      else if (SECTIONS.has(key)) this.#readSection(key, value, into);
      else this.#readValue(key, value, this.#where(pair.key), into);
    }
  }

  #refuseKey(section: string, pair: Pair): void {
    const name = nameOf(pair);
    // Text that does not look like a key with a value may be the rest of a password, so it is not quoted.
    const quotable = pair.value !== null && /^[\w. -]{1,40}$/.test(name);
    const subject = quotable ? `there is no key "${name}"${section && ` in "${section}"`}` : "this is not a key";
    this.#complain(pair.key, `${subject}; ${keyAdvice(section, quotable ? name : "")}`);
  }

  #readAccounts(node: unknown): void {
    for (const pair of this.#checkRepeats(this.#pairsOf(node, ACCOUNTS), (each) => nameOf(each).toLowerCase())) {
      const { data: name, error } = accountName.safeParse(nameOf(pair));
      if (name === undefined) {
        this.#complain(pair.key, `an account's name ${error?.issues[0]?.message}`);
        continue;
      }
      const given: Given = new Map();
      this.#accounts.set(name, given);
      this.#account = name;
      this.#readSection("", this.#resolved(pair.value), given, name);
      this.#account = undefined;
    }
  }

  #readValue(key: string, node: unknown, where: string, into: Given): void {
    if (KEYS.get(key)?.includes("map")) {
      into.set(key, { value: this.#moduleSettings(key, node), where });
      return;
    }
    const parts = isSeq(node) ? node.items.map((item) => this.#resolved(item)) : [node];
    const given = parts
      .map((part) => ({ value: this.#textOf(key, part, {}), where: this.#where(part) }))
      .filter(({ value }) => value !== undefined);
    const value = given[0]?.value;
    if (isSeq(node))
      into.set(key, { value: given.map(({ value }) => value), where, entriesWhere: given.map(({ where }) => where) });
    else if (value) into.set(key, { value: typeof value === "string" ? fromText(key, value) : value, where });
  }

  /** A single value stays the text that was written, since only the module knows which type it should have. */
  #moduleSettings(key: string, node: unknown): Record<string, Record<string, unknown>> {
    const entriesOf = <T>(map: unknown, title: string, read: (name: string, value: unknown) => T | undefined) =>
      Object.fromEntries(
        this.#checkRepeats(this.#pairsOf(map, title), nameOf).flatMap((pair) => {
          const value = read(nameOf(pair), this.#resolved(pair.value));
          return value === undefined ? [] : [[nameOf(pair), value] as const];
        }),
      );
    return entriesOf(node, key, (module, settings) =>
      entriesOf(settings, module, (name, value) => this.#settingOf(`${module}.${name}`, value)),
    );
  }

  #settingOf(key: string, node: unknown, within: unknown[] = []): unknown {
    if (within.includes(node)) return this.#complain(node, `${key} holds an alias of itself`);
    const nested = (given: unknown): unknown => {
      const part = this.#resolved(given);
      return isScalar(part) && !slipIn(part, this.text) ? part.value : this.#settingOf(key, part, [...within, node]);
    };
    if (isSeq(node)) return node.items.map(nested);
    if (isMap(node) && !referenceIn(node))
      return Object.fromEntries(node.items.map((pair) => [nameOf(pair), nested(pair.value)]));
    return this.#textOf(key, node, undefined);
  }

  /** The text of a scalar or a reference, and `other` for any other node. Undefined if it is empty or at fault. */
  #textOf<Other>(key: string, node: unknown, other: Other): string | Other | undefined {
    const reference = referenceIn(node);
    const { text, problem = slipIn(node, this.text) } = reference ? this.resolve(reference, this.#account) : {};
    if (problem) this.#complain(node, `${key} ${problem}`);
    if (problem || reference || isEmpty(node)) return text;
    return isScalar(node) ? node.source : other;
  }

  #pairsOf(node: unknown, title: string): Pair[] {
    if (isMap(node)) return node.items;
    const what = title ? `"${title}" must hold indented` : "the file must hold";
    if (!isEmpty(node)) this.#complain(node, `${what} "key: value" lines, with a space after each colon`);
    return [];
  }

  /** Reports each key that is repeated, and gives the pairs back. */
  #checkRepeats(pairs: Pair[], keyOf: (pair: Pair) => string): Pair[] {
    const firstLines = new Map<string, number>();
    for (const pair of pairs) {
      const first = firstLines.get(keyOf(pair));
      if (first) this.#complain(pair.key, `"${keyOf(pair)}" is already on line ${first}; keep one, or join the two`);
      else firstLines.set(keyOf(pair), this.#lineOf(pair.key));
    }
    return pairs;
  }

  #resolved(node: unknown): unknown {
    return isAlias(node) ? (node.resolve(this.#document) ?? node) : node;
  }

  #lineOf(node: unknown): number {
    return this.#lineCounter.linePos((isNode(node) && node.range?.[0]) || 0).line;
  }

  #where(node: unknown): string {
    return `${this.file}:${this.#lineOf(node)}`;
  }

  #complain(node: unknown, problem: string): void {
    this.#found.push([this.#lineOf(node), problem]);
  }
}
