import { html, type Text } from "keymoji";
import { type Assignment, admin, type SettingInfo } from "keymoji/admin";
import { choicesOf } from "./choices.ts";
import type { Translate } from "./strings.ts";

/** An action on a setting. Without `given`, the user is asked for the value. */
export interface Action {
  id: string;
  label: Text;
  given?: Assignment;
}

export interface Address {
  module: string;
  key: string;
}

function clip(text: string, length: number): string {
  return text.length > length ? `${text.slice(0, length)}…` : text;
}

export function showValue(t: Translate, { isSet, secret, value }: SettingInfo, longest = 500): Text {
  if (!isSet) return t("unset");
  return html`<code>${secret ? "••••••" : clip(JSON.stringify(value ?? null), longest)}</code>`;
}

export function entry(t: Translate, setting: SettingInfo, longest?: number): Text {
  const notes = [setting.required ? t("required") : "", setting.readonly ? t("readonly") : ""];
  return t("entry", { key: setting.key, value: showValue(t, setting, longest), notes });
}

export function actions(t: Translate, { readonly, schema, value: current }: SettingInfo): Action[] {
  if (readonly) return [];
  const choices = choicesOf(schema)?.flatMap((value) => {
    const id = JSON.stringify(value);
    if (typeof value === "boolean")
      return value === current ? [] : { id, given: { value }, label: t(value ? "turnOn" : "turnOff") };
    const choice = clip(typeof value === "string" && value ? value : id, 100);
    return { id, given: { value }, label: value === current ? t("chosen", { choice }) : choice };
  });
  return [
    ...(choices ?? [{ id: "type", label: t("type") }]),
    { id: "reset", given: { text: null }, label: t("reset") },
  ];
}

/** Undefined when the module is not running, or has no settings. */
export async function settingsOf(module: string): Promise<SettingInfo[] | undefined> {
  return (await admin("config.modules", {})).includes(module) ? admin("config.list", { module }) : undefined;
}

export async function settingAt({ module, key }: Address): Promise<SettingInfo | undefined> {
  return (await settingsOf(module))?.find((one) => one.key === key);
}
