import { html, type Text } from "keymoji";
import { admin, type SettingInfo } from "keymoji/admin";
import type { Screen } from "./menu.ts";
import type { Translate } from "./strings.ts";

/** The ids of a setting's items, beside those of its choices, which are their values as JSON. */
export const TYPE = "type";
export const RESET = "reset";

interface JsonSchema {
  type?: unknown;
  const?: unknown;
  enum?: unknown;
  anyOf?: unknown;
}

/** Every value that a schema takes, if they can be listed. */
function choicesOf(schema: unknown): unknown[] | undefined {
  const { type, const: only, enum: listed, anyOf } = Object(schema) as JsonSchema;
  if (only !== undefined) return [only];
  if (Array.isArray(listed)) return listed;
  if (type === "boolean") return [true, false];
  if (type === "null") return [null];
  const options = Array.isArray(anyOf) ? anyOf.map(choicesOf) : [undefined];
  return options.includes(undefined) ? undefined : options.flat();
}

function clip(text: string, length: number): string {
  return text.length > length ? `${text.slice(0, length)}…` : text;
}

export function showValue(t: Translate, { isSet, secret, value }: SettingInfo, longest = 500): Text {
  if (!isSet) return t("unset");
  return html`<code>${secret ? "••••••" : clip(JSON.stringify(value ?? null), longest)}</code>`;
}

function entry(t: Translate, setting: SettingInfo, longest?: number): Text {
  const notes = [setting.required ? t("required") : "", setting.readonly ? t("readonly") : ""];
  return t("entry", { key: setting.key, value: showValue(t, setting, longest), notes });
}

function actions(t: Translate, { readonly, schema, value: current }: SettingInfo): Screen["items"] {
  if (readonly) return [];
  const choices = choicesOf(schema)?.flatMap((value) => {
    const id = JSON.stringify(value);
    if (typeof value === "boolean") return value === current ? [] : { id, label: t(value ? "turnOn" : "turnOff") };
    const choice = clip(typeof value === "string" && value ? value : id, 100);
    return { id, label: value === current ? t("chosen", { choice }) : choice };
  });
  return [...(choices ?? [{ id: TYPE, label: t("type") }]), { id: RESET, label: t("reset") }];
}

/** The screen of all modules, of a module, or of a module's key; undefined when there is no such thing. */
export async function screenAt(t: Translate, [module, key]: string[]): Promise<Screen | undefined> {
  const names = await admin("config.modules", {});
  if (module === undefined)
    return { text: t(names.length > 0 ? "modules" : "noModules"), items: names.map((id) => ({ id, label: id })) };
  if (!names.includes(module)) return undefined;
  const all = await admin("config.list", { module });
  if (key === undefined)
    return { text: t("module", { module }), items: all.map((one) => ({ id: one.key, label: entry(t, one, 60) })) };
  const setting = all.find((one) => one.key === key);
  if (!setting) return undefined;
  const text = t("setting", { module, entry: entry(t, setting), description: setting.description });
  return { text, items: actions(t, setting) };
}
