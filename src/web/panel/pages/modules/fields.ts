import { choicesOf } from "../../../../../modules/config/choices.ts";
import type { Assignment } from "../../../../sdk/protocol.ts";

/** The control that suits a setting. Whatever it is, what it holds is text. */
export type Control =
  | { kind: "switch" | "text" | "lines" | "json" }
  | { kind: "number"; min: number | undefined; max: number | undefined }
  | { kind: "select"; choices: unknown[] }
  | { kind: "list"; ofNumbers: boolean };

// The schema comes from the module, so nothing about its shape is assumed.
const fieldsOf = (schema: unknown): Record<string, unknown> => Object(schema);
const isNumeric = (type: unknown): boolean => type === "number" || type === "integer";
// zod gives every integer the bounds of a safe integer, which are not worth showing.
const bound = (limit: unknown): number | undefined =>
  typeof limit === "number" && Math.abs(limit) < Number.MAX_SAFE_INTEGER ? limit : undefined;

/** A control that can hold the present value without changing it. */
export function controlFor(schema: unknown, value: unknown): Control {
  const { type, items, minimum, maximum } = fieldsOf(schema);
  if (type === "boolean") return { kind: "switch" };
  const choices = choicesOf(schema);
  if (choices) return { kind: "select", choices };
  if (isNumeric(type)) return { kind: "number", min: bound(minimum), max: bound(maximum) };
  if (type === "string") return { kind: /[\r\n]/.test(String(value)) ? "lines" : "text" };
  const itemType = fieldsOf(items).type;
  const fitsLine = (item: unknown): boolean => /^\S(.*\S)?$/.test(String(item));
  if (type === "array" && (itemType === "string" || isNumeric(itemType)) && [value ?? []].flat().every(fitsLine))
    return { kind: "list", ofNumbers: itemType !== "string" };
  return { kind: "json" };
}

export function toDraft({ kind }: Control, value: unknown): string {
  if (value === undefined) return "";
  if (kind === "list") return [value].flat().join("\n");
  if (kind === "json") return JSON.stringify(value, null, 2);
  return kind === "switch" || kind === "select" ? JSON.stringify(value) : String(value);
}

/**
 * Converts a control's text to a value. Text that cannot be converted is passed on, since the module's schema gives the
 * better error message.
 */
export function fromDraft(control: Control, draft: string): Assignment {
  const numberIn = (text: string): unknown => (text.trim() && Number.isFinite(Number(text)) ? Number(text) : text);
  switch (control.kind) {
    case "text":
    case "lines":
      return { value: draft };
    case "number":
      return { value: numberIn(draft) };
    case "list": {
      const items = draft.split("\n").flatMap((line) => line.trim() || []);
      return { value: control.ofNumbers ? items.map(numberIn) : items };
    }
    default:
      try {
        return { value: JSON.parse(draft) };
      } catch {
        // Text that starts like JSON is refused, so that an object with a typo is never stored as a string.
        if (/^\s*[[{]/.test(draft)) throw new Error("This is not valid JSON. Check its quotes, commas and brackets.");
        return { text: draft };
      }
  }
}
