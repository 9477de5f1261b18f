import Mustache from "mustache";
import { RE2JS } from "re2js";

const LONGEST_TRIGGER = 300;
const LONGEST_VALUE = 200;
const PATTERN = /^\/(.+)\/([a-z]*)$/s;
const FLAGS: Record<string, number> = { i: RE2JS.CASE_INSENSITIVE, m: RE2JS.MULTILINE, s: RE2JS.DOTALL };
// A letter or a digit, but not of a script that has no spaces between its words.
const IN_WORD = String.raw`(?![\p{sc=Han}\p{scx=Hira}\p{scx=Kana}\p{sc=Thai}])[\p{L}\p{M}\p{N}_]`;
const inWord = new RegExp(IN_WORD, "u");

/** What a trigger found, by the names that a template uses: `match`, and each group's number and name. */
export type Found = Record<string, string>;

export interface Trigger {
  names: string[];
  find(text: string): Found | undefined;
}

export class RuleError extends Error {
  constructor(
    readonly reason: "noTrigger" | "longTrigger" | "badFlag" | "badPattern" | "badTemplate" | "unknownSlot",
    readonly detail = "",
  ) {
    super(reason);
  }
}

/** Reads `trigger => one answer || another`. */
export function splitRule(typed: string): { trigger: string; choices: string[] } {
  // Within a pattern, "=>" is part of the pattern.
  const [, trigger = typed, rest = ""] =
    /^(\/.+?\/[a-z]*)\s*=>(.*)$/s.exec(typed) ?? /^(.*?)=>(.*)$/s.exec(typed) ?? [];
  const choices = rest.split(/\s\|\|\s/).map((choice) => choice.trim());
  return { trigger: trigger.trim(), choices: choices.filter(Boolean) };
}

/** `source` is a `/pattern/flags`, or words and phrases between commas. Throws a `RuleError`. */
export function compileTrigger(source: string): Trigger {
  if (source.length > LONGEST_TRIGGER) throw new RuleError("longTrigger", String(LONGEST_TRIGGER));
  const [, pattern, flags = ""] = PATTERN.exec(source) ?? [];
  return pattern ? fromPattern(pattern, flags) : fromPhrases(source.split(","));
}

function fromPhrases(phrases: string[]): Trigger {
  // Nothing of the user's is read as a pattern here, so the engine's own RegExp is safe, and far quicker.
  const forms = phrases
    .map((phrase) => phrase.trim().normalize())
    .filter(Boolean)
    .map((phrase) => {
      const literal = phrase.replace(/[\\^$.*+?()[\]{}|]/g, "\\$&").replace(/\s+/g, "\\s+");
      const [first = "", last = first] = [[...phrase][0], [...phrase.replaceAll("\uFE0F", "")].at(-1)];
      return `${inWord.test(first) ? `(?<!${IN_WORD})` : ""}${literal}${inWord.test(last) ? `(?!${IN_WORD})` : ""}`;
    });
  if (forms.length === 0) throw new RuleError("noTrigger");
  const words = new RegExp(forms.join("|"), "iu");
  const find = (text: string) => {
    const [match] = words.exec(text.normalize()) ?? [];
    return match === undefined ? undefined : { match };
  };
  return { names: ["match"], find };
}

function fromPattern(source: string, flags: string): Trigger {
  let bits = RE2JS.LOOKBEHINDS;
  for (const flag of flags) {
    if (!FLAGS[flag]) throw new RuleError("badFlag", flag);
    bits |= FLAGS[flag];
  }
  let pattern: RE2JS;
  try {
    pattern = RE2JS.compile(source, bits);
  } catch (error) {
    throw new RuleError("badPattern", (error as Error).message.replace(/^error parsing regexp: /, ""));
  }
  const numbered = Array.from({ length: pattern.groupCount() }, (_, index) => [`${index + 1}`, index + 1] as const);
  const groups = [["match", 0] as const, ...numbered, ...Object.entries(pattern.namedGroups())];
  const find = (text: string) => {
    const matcher = pattern.matcher(text);
    if (!matcher.find()) return undefined;
    return Object.fromEntries(groups.map(([name, index]) => [name, matcher.group(index) ?? ""]));
  };
  return { names: groups.map(([name]) => name), find };
}

/** Throws a `RuleError` unless the template is Mustache that uses only these names. */
export function checkTemplate(template: string, names: string[]): void {
  let spans: Mustache.TemplateSpans;
  try {
    spans = Mustache.parse(template);
  } catch (error) {
    throw new RuleError("badTemplate", (error as Error).message);
  }
  const unknown = slotsIn(spans).find((slot) => !names.includes(slot.replace(/^url\./, "")));
  if (unknown !== undefined) throw new RuleError("unknownSlot", unknown);
  const single = names.find((name) => spans.some(([type, text]) => type === "text" && text.includes(`{${name}}`)));
  if (single) throw new RuleError("badTemplate", `write {{${single}}}, with two braces`);
}

function slotsIn(spans: Mustache.TemplateSpans): string[] {
  return spans.flatMap(([type, name, , , inner]) =>
    type === "text" || type === "!" ? [] : [name, ...(Array.isArray(inner) ? slotsIn(inner) : [])],
  );
}

/** Gives Markdown, in which the values are only text. `url.name` is a value as it goes into an address. */
export function fill(template: string, values: Found): string {
  const each = (write: (value: string) => string) =>
    Object.fromEntries(
      Object.entries(values).map(([name, value]) => [name, write([...value].slice(0, LONGEST_VALUE).join(""))]),
    );
  const view = { ...each(asText), url: each((value) => asText(encodeURIComponent(value))) };
  return Mustache.render(template, view, {}, { escape: String });
}

function asText(value: string): string {
  return value
    .replace(/\s+/g, " ")
    .replace(/[\\`*_[\]()<>&~|]|!$|^ ?[#+=-]|(?<=^ ?\d+)\.(?= |$)/g, (mark) => mark.replace(/\S/, "\\$&"));
}
