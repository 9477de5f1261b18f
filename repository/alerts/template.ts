// Makes an alert of any JSON, by a Mustache template that a room's admin has written.
import Mustache from "mustache";

const FIELD = /^(title|status|severity|id|url):(.*)/;

const asText = (value: unknown): string => (typeof value === "object" ? JSON.stringify(value) : String(value));

/**
 * Gives the JSON that a script would send, and throws if the template is broken. The template is split into fields
 * before it is filled, so that nothing in a payload can pass for one.
 */
export function fillTemplate(template: string, payload: unknown): Record<string, string> {
  const fill = (part: string): string => Mustache.render(part, payload, {}, { escape: asText }).trim();
  const fields: Record<string, string> = {};
  const rest: string[] = [];
  for (const line of template.split("\n")) {
    const [, name, value = ""] = FIELD.exec(line) ?? [];
    if (name) fields[name] = fill(value);
    else rest.push(line);
  }
  const lines = fill(rest.join("\n")).split("\n");
  return { ...fields, title: fields.title ?? lines.shift() ?? "", text: lines.join("\n") };
}

/** Whether the payload has any of the fields that the template names. */
export function isMeantFor(template: string, payload: unknown): boolean {
  const names = Mustache.parse(template).flatMap(([kind, name]) => (kind === "text" ? [] : name));
  return names.some((name) => name === "." || Object.hasOwn(Object(payload), name.replace(/\..*/, "")));
}
