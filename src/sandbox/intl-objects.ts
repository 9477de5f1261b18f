// The host side of src/sdk/globals/intl.ts. An object in the guest is only its recipe, which comes with each call, so
// the host holds nothing for a module but a cache, and a module can change threads.
import * as z from "zod";
import type { TokenBucket } from "../base/bucket.ts";
import { messageOf } from "../base/errors.ts";
import { cachedFormatter } from "./intl.ts";

const LONGEST_RECIPE = 4096;
const LONGEST_CODE = 100;
const LONGEST_NUMBER = 400;
const MOST_ITEMS = 1000;
// V8 copies the whole text for each segment, so the cost is the product of these two.
const LONGEST_SEGMENTED = 65_536;
const MOST_SEGMENTS = 512;

export const intlCall = z.object({ recipe: z.string(), method: z.string(), args: z.array(z.unknown()).max(2) });

const code = z.string().max(LONGEST_CODE, `a language tag or a code may have at most ${LONGEST_CODE} characters`);
const tags = z.array(code).max(100, "at most 100 languages may be given");
const options = z.record(z.string(), z.union([code, z.number(), z.boolean(), z.null()], "an option is too long"));
const recipeParts = z.tuple([z.string(), tags, options]);
const text = z.string();
const items = z.array(text).max(MOST_ITEMS, `a list may have at most ${MOST_ITEMS} items`);
const digits = text.max(LONGEST_NUMBER, `a number may have at most ${LONGEST_NUMBER} digits`);
// Numbers come as text, since JSON has no NaN, -0 or BigInt.
const number = digits.transform(Number);
// ICU would write out every zero of "1e999999999".
const decimal = digits.transform((exact) => (Number.isFinite(Number(exact)) && Number(exact) ? exact : Number(exact)));

/** The methods that a module may call, with the schema of each argument. */
const METHODS: Record<string, Record<string, z.ZodType[]>> = {
  Collator: { compare: [text, text] },
  DateTimeFormat: {
    format: [number],
    formatToParts: [number],
    formatRange: [number, number],
    formatRangeToParts: [number, number],
  },
  DisplayNames: { of: [code] },
  ListFormat: { format: [items], formatToParts: [items] },
  NumberFormat: {
    format: [decimal],
    formatToParts: [decimal],
    formatRange: [decimal, decimal],
    formatRangeToParts: [decimal, decimal],
  },
  PluralRules: { select: [number], selectRange: [number, number] },
  RelativeTimeFormat: { format: [number, code], formatToParts: [number, code] },
  Segmenter: { segment: [text.max(LONGEST_SEGMENTED, "one segment of the text is too long")] },
};
const LOCALE_PARTS = "baseName calendar caseFirst collation hourCycle language numberingSystem numeric region script";
const LOCALE_INFO = /^get(Calendars|Collations|HourCycles|NumberingSystems|TextInfo|TimeZones|WeekInfo)$/;

type HostObject = Record<string, (...args: unknown[]) => unknown>;
interface HostClass {
  new (locales: unknown, options: object): HostObject;
  supportedLocalesOf(locales: string[], options: object): string[];
}

function own<T>(table: Record<string, T>, name: string): T {
  if (!Object.hasOwn(table, name)) throw new TypeError(`Intl has no ${name.slice(0, LONGEST_CODE)}`);
  return table[name] as T;
}

function classOf(name: string): HostClass {
  if (name !== "Locale") own(METHODS, name);
  return (Intl as unknown as Record<string, HostClass>)[name] as HostClass;
}

function read(recipe: string): z.output<typeof recipeParts> {
  if (recipe.length > LONGEST_RECIPE) throw new RangeError("Intl was given too many languages or options");
  return recipeParts.parse(JSON.parse(recipe));
}

function make(recipe: string): { name: string; object: HostObject } {
  const [name, locales, given] = read(recipe);
  // English is the last fallback, so that an unsupported language does not fall back to the host's locale.
  return { name, object: new (classOf(name))(name === "Locale" ? locales[0] : [...locales, "en"], given) };
}

function askLocale(locale: HostObject, method: string): unknown {
  if (method === "maximize" || method === "minimize") return String(locale[method]?.());
  // Node 20 has a property where later versions have a method.
  const property = LOCALE_INFO.exec(method)?.[1]?.replace(/^./, (first) => first.toLowerCase());
  if (property) return locale[method]?.() ?? locale[property];
  return {
    tag: String(locale),
    parts: Object.fromEntries(LOCALE_PARTS.split(" ").map((part) => [part, locale[part]])),
  };
}

/** The length of each of the first segments, and whether it is a word. */
function measure(segments: Intl.Segments): [number, boolean?][] {
  const found: [number, boolean?][] = [];
  for (const { segment, isWordLike } of segments) {
    found.push(isWordLike === undefined ? [segment.length] : [segment.length, isWordLike]);
    if (found.length === MOST_SEGMENTS) break;
  }
  return found;
}

/** What needs no object. */
const FUNCTIONS: Record<string, (recipe: z.output<typeof recipeParts>, argument: unknown) => unknown> = {
  supportedLocalesOf: ([name, locales, given]) => classOf(name).supportedLocalesOf(locales, given),
  getCanonicalLocales: ([, locales]) => Intl.getCanonicalLocales(locales),
  supportedValuesOf: (_, key) => Intl.supportedValuesOf(code.parse(key) as "unit"),
  toLocaleLowerCase: ([, locales], given) => text.parse(given).toLocaleLowerCase([...locales, "en"]),
  toLocaleUpperCase: ([, locales], given) => text.parse(given).toLocaleUpperCase([...locales, "en"]),
};

function perform({ recipe, method, args }: z.output<typeof intlCall>, allowance: TokenBucket): unknown {
  if (Object.hasOwn(FUNCTIONS, method)) return own(FUNCTIONS, method)(read(recipe), args[0]);
  const { name, object } = cachedFormatter(`object ${recipe}`, () => {
    if (allowance.take()) return make(recipe);
    throw new RangeError("Too many different Intl objects were made; use fewer, or try again later");
  });
  if (method === "check") return undefined;
  if (name === "Locale") return askLocale(object, method);
  if (method === "resolvedOptions") return object.resolvedOptions?.();
  const schemas = own(own(METHODS, name), method);
  const result = object[method]?.(...schemas.map((schema, at) => schema.parse(args[at])));
  return method === "segment" ? measure(result as Intl.Segments) : result;
}

export function callIntl(
  call: z.output<typeof intlCall>,
  allowance: TokenBucket,
): { value: unknown } | { error: string; isTypeError: boolean } {
  try {
    return { value: perform(call, allowance) };
  } catch (error) {
    const message = error instanceof z.ZodError ? `Intl refuses this: ${error.issues[0]?.message}` : messageOf(error);
    return { error: message, isTypeError: error instanceof TypeError };
  }
}
