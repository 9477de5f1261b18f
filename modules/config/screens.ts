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

/** A module's settings: a room's, or with no room the bot-wide ones. */
export interface Place {
  module: string;
  roomId?: string | undefined;
}

export interface Address extends Place {
  key: string;
}

/** An editor that an earlier version left open has only the module's name. */
export const toPlace = (params: Place | string): Place => (typeof params === "string" ? { module: params } : params);

export function titleOf(t: Translate, { module, roomId }: Place): Text {
  return t(roomId === undefined ? "module" : "moduleInRoom", { module });
}

function clip(text: string, length: number): string {
  return text.length > length ? `${text.slice(0, length)}…` : text;
}

export function showValue(t: Translate, { isSet, secret, value }: SettingInfo, longest = 500): Text {
  if (!isSet) return t("unset");
  return html`<code>${secret ? "••••••" : clip(JSON.stringify(value ?? null), longest)}</code>`;
}

export function entry(t: Translate, setting: SettingInfo, longest?: number): Text {
  const { required, readonly, host, isOwn, rooms } = setting;
  const notes = [
    required && t("required"),
    readonly && t("readonly"),
    host && t("host"),
    isOwn === false && t("inherited"),
    rooms && t("differs", { rooms }),
  ].filter(Boolean);
  return t("entry", { key: setting.key, value: showValue(t, setting, longest), notes });
}

export function actions(t: Translate, { readonly, schema, isOwn, value: current }: SettingInfo): Action[] {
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
    { id: "reset", given: { text: null }, label: t(isOwn === undefined ? "reset" : "inherit") },
  ];
}

/** Undefined when the module is not running, or has no settings. */
export async function settingsOf({ module, roomId }: Place): Promise<SettingInfo[] | undefined> {
  return (await admin("config.modules", {})).includes(module) ? admin("config.list", { module, roomId }) : undefined;
}

export async function settingAt(address: Address): Promise<SettingInfo | undefined> {
  return (await settingsOf(address))?.find(({ key }) => key === address.key);
}
