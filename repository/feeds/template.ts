import Mustache from "mustache";

const FIELDS = ["feed", "title", "link", "summary", "author", "date", "categories", "enclosure"] as const;
type Fields = Record<(typeof FIELDS)[number], string>;

/** What is wrong with a template, if anything. */
export function mistakeIn(template: string): string | undefined {
  const namesIn = (spans: Mustache.TemplateSpans): string[] =>
    spans.flatMap(([kind, name, , , inner]) => [
      ...(["text", "!", "="].includes(kind) ? [] : [name]),
      ...(Array.isArray(inner) ? namesIn(inner as Mustache.TemplateSpans) : []),
    ]);
  try {
    const names = namesIn(Mustache.parse(template));
    const unknown = names.find((name) => name !== "." && !FIELDS.some((field) => field === name));
    if (names.length > 0 && unknown === undefined) return undefined;
    return `write some of ${FIELDS.map((name) => `{{${name}}}`).join(" ")}${unknown ? `, not {{${unknown}}}` : ""}`;
  } catch (error) {
    return (error as Error).message;
  }
}

/** Markdown, in which the feed's own words stay text. They are escaped beforehand, so `{{{title}}}` is no way round. */
export function fill(template: string, fields: Fields): string {
  const escaped = Object.entries(fields).map(([name, text]) => [name, text.replace(/[!-/:-@[-`{-~]/g, "\\$&")]);
  return Mustache.render(template, Object.fromEntries(escaped), {}, { escape: String });
}
