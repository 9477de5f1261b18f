import type { Rich } from "./protocol.ts";

const MOST_FLATTENED = 8;
const SAMPLE_LENGTH = 200;
/** A piece of each of the latest markups that the language itself made into strings, from the first tag or entity on. */
const flattened: string[] = [];

/** Markup made by `html` or `this.t`. Anything else that is sent is plain text. */
export class Html {
  readonly #markup: string;

  constructor(markup: string) {
    this.#markup = markup;
  }

  toString(): string {
    return this.#markup;
  }

  [Symbol.toPrimitive](): string {
    const start = this.#markup.search(/<[a-z/]|&#?\w+;/i);
    if (start >= 0 && flattened.push(this.#markup.slice(start, start + SAMPLE_LENGTH)) > MOST_FLATTENED)
      flattened.shift();
    return this.#markup;
  }
}

/** What can be sent: plain text, or markup. */
export type Text = string | Html;

function toMarkup(value: unknown): string {
  if (value instanceof Html) return value.toString();
  if (Array.isArray(value)) return value.map(toMarkup).join("");
  return String(value ?? "").replace(/[&<>"']/g, (character) => `&#${character.charCodeAt(0)};`);
}

/** Makes markup: html`<b>${name}</b>`. Values are escaped unless they are markup already; arrays are joined. */
export function html(parts: TemplateStringsArray, ...values: unknown[]): Html {
  return new Html(parts.reduce((markup, part, index) => markup + toMarkup(values[index - 1]) + part));
}

/** Joins texts into markup, a line each unless another separator is given. */
html.join = (items: Iterable<unknown>, separator: Text = "\n"): Html =>
  new Html(Array.from(items, toMarkup).join(toMarkup(separator)));

export function fillTemplate(template: string, values: Record<string, unknown>): Html {
  return new Html(
    template.replace(/\{([^{}\s]+)\}/g, (slot, name: string) =>
      Object.hasOwn(values, name) ? toMarkup(values[name]) : slot,
    ),
  );
}

/** Whether a text would show the tags of markup that was joined to a string. Doing that for the log is no mistake. */
export function holdsFlattenedMarkup(text: Text): boolean {
  if (text instanceof Html) return flattened.some((sample) => text.toString().includes(toMarkup(sample)));
  return flattened.some((sample) => String(text).includes(sample));
}

export function toRich(text: Text): Rich {
  return text instanceof Html ? { html: text.toString() } : { text: String(text) };
}
