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
  webhooks:
    "<b>Webhooks</b>\n{lines}\nPut <code>secret</code> or <code>here</code> after <code>{prefix}webhook</code>, a module and a name.",
  noWebhooks: "There are no webhooks.",
  route: "• {module} {name}: <code>{method} {path}</code>, {secret}, {room}",
  hasSecret: "has a secret",
  noSecret: "off until it has a secret",
  postsHere: "posts here",
  postsIn: "posts in {roomId}",
  postsToLog: "has no room but the log room",
  webhookDeleted: "🗑️ The webhook {name} is deleted.",
  nowHere: "✅ {module} {name} now posts here.",
  notPrivate:
    "⚠️ Others could read a secret here, so none was made. Ask in a room where you are alone with me, or use the panel.",
  newSecret:
    "🔑 <code>{method} {path}</code> now takes only this secret:\n<code>{secret}</code>\nEnter it as the sender's secret, token or password. This message goes in {minutes} minutes, or when you press 🗑️.",
};

/** The module's `t`. */
export type Translate = (key: keyof typeof strings, values?: Record<string, unknown>) => Text;
