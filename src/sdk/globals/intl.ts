// `Intl`, which QuickJS lacks. Its objects hold only their recipe, and the host's own Intl does the work.
import { callIntl, plainOptions, recipeOf, tagsOf } from "./intl-host.ts";
import { localeClass } from "./intl-locale.ts";
import { segmentsOf } from "./intl-segments.ts";

type Method = (recipe: string, first?: unknown, second?: unknown) => unknown;
type Convert = (value: unknown) => unknown;

// Numbers cross as text, since JSON has no NaN, -0 or BigInt.
const number: Convert = (value) => (Object.is(Number(value), -0) ? "-0" : String(Number(value)));
const decimal: Convert = (value) =>
  typeof value === "bigint" || typeof value === "string" ? `${value}` : number(value);
const moment: Convert = (value) => number(value === undefined ? Date.now() : value);
const text: Convert = (value) => `${value}`;

function list(value: unknown = []): unknown[] {
  const items = [...(value as Iterable<unknown>)];
  if (items.some((item) => typeof item !== "string")) throw new TypeError("Intl.ListFormat takes only strings");
  return items;
}

function required(convert: Convert): Convert {
  return (value) => {
    if (value === undefined) throw new TypeError("A range needs both its start and its end");
    return convert(value);
  };
}

/** Methods that the host performs, with a converter for each argument. */
function served(names: string, ...converters: Convert[]): Record<string, Method> {
  const method =
    (name: string): Method =>
    (recipe, ...args) =>
      callIntl(recipe, name, ...converters.map((convert, at) => convert(args[at])));
  return Object.fromEntries(names.split(" ").map((name) => [name, method(name)]));
}

function formats(convert: Convert): Record<string, Method> {
  const end = required(convert);
  return { ...served("format formatToParts", convert), ...served("formatRange formatRangeToParts", end, end) };
}

/** `bound` names a method that works apart from its object. Just the classes that have one may be called without `new`. */
function intlClass(name: string, methods: Record<string, Method>, bound?: string): object {
  const states = new WeakMap<object, { recipe: string; bound?: unknown }>();
  function stateOf(object: object): { recipe: string; bound?: unknown } {
    const state = states.get(object);
    if (!state) throw new TypeError(`A method of Intl.${name} was called on something else`);
    return state;
  }
  function Class(this: object, locales?: unknown, options?: unknown): object {
    if (!new.target && !bound) throw new TypeError(`Intl.${name} must be called with "new"`);
    const object: object = new.target ? this : Object.create(Class.prototype);
    const recipe = recipeOf(name, locales, options);
    callIntl(recipe, "check");
    states.set(object, { recipe });
    return object;
  }
  for (const [key, method] of Object.entries({ ...methods, ...served("resolvedOptions") })) {
    function value(this: object, first?: unknown, second?: unknown): unknown {
      return method(stateOf(this).recipe, first, second);
    }
    function get(this: object): unknown {
      const state = stateOf(this);
      state.bound ??= value.bind(this);
      return state.bound;
    }
    const how = key === bound ? { get } : { value, writable: true };
    Object.defineProperty(Class.prototype, key, { configurable: true, ...how });
  }
  Object.defineProperty(Class.prototype, Symbol.toStringTag, { configurable: true, value: `Intl.${name}` });
  return Object.assign(Object.defineProperty(Class, "name", { value: name }), {
    supportedLocalesOf: (locales: unknown, options?: unknown) =>
      callIntl(JSON.stringify([name, tagsOf(locales), plainOptions(options)]), "supportedLocalesOf"),
  });
}

function makeIntl(): object {
  const listing = (locales?: unknown): string => JSON.stringify(["", tagsOf(locales), {}]);
  return {
    [Symbol.toStringTag]: "Intl",
    Collator: intlClass("Collator", served("compare", text, text), "compare"),
    DateTimeFormat: intlClass("DateTimeFormat", formats(moment), "format"),
    DisplayNames: intlClass("DisplayNames", served("of", text)),
    ListFormat: intlClass("ListFormat", served("format formatToParts", list)),
    Locale: localeClass(),
    NumberFormat: intlClass("NumberFormat", formats(decimal), "format"),
    PluralRules: intlClass("PluralRules", {
      ...served("select", number),
      ...served("selectRange", required(number), required(number)),
    }),
    RelativeTimeFormat: intlClass("RelativeTimeFormat", served("format formatToParts", number, text)),
    Segmenter: intlClass("Segmenter", { segment: (recipe, input) => segmentsOf(recipe, `${input}`) }),
    getCanonicalLocales: (locales: unknown) => callIntl(listing(locales), "getCanonicalLocales"),
    supportedValuesOf: (key: unknown) => callIntl(listing(), "supportedValuesOf", `${key}`),
  };
}

export const intlNamespace: object = /* @__PURE__ */ makeIntl();
