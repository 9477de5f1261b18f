import type { Text } from "keymoji";

export const strings = {
  modules: "<b>Settings</b>\nChoose a module.",
  noModules: "No running module has settings.",
  module: "<b>{module}</b>",
  none: "{module} has no settings.",
  entry: "<code>{key}</code> = {value}{notes}",
  setting: "<b>{module}</b>: {entry}\n{description}",
  unset: "<i>not set</i>",
  required: " (required)",
  readonly: " 🔒 read-only",
  turnOn: "Turn on",
  turnOff: "Turn off",
  chosen: "<b>{choice}</b> ✓",
  type: "Type a new value",
  reset: "Reset to the default",
  closed: "Settings closed.",
  ask: "✏️ Send the new value as your next message, or press ↩️ to keep this one.",
  retry: "Send another value.",
  notText: "That is not text.",
  late: "⌛ That came too late, so nothing was changed.",
  saved: "✅ Saved.",
  changed: "✅ {module}: <code>{key}</code> = {value}",
  refused: "⚠️ {problem}",
  noModule: "There is no such running module. These have settings: {names}.",
  noKey: "There is no such setting. There are: {names}.",
  deleteIt: "⚠️ Your message may hold a secret, and I may not remove messages here. Please delete it yourself.",
};

/** The module's `t`. */
export type Translate = (key: keyof typeof strings, values?: Record<string, unknown>) => Text;
