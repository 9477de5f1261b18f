import type { PlaygroundState } from "../../../../manage/types/playground.ts";
import type { CommandInfo } from "../../../../sdk/operations/modules.ts";

type Commands = Pick<PlaygroundState, "prefix" | "modules">;

const MOST_COMPLETIONS = 6;
const STARTERS = [
  { icon: "➕", name: "counter", args: "Coffees", about: "Buttons that edit their message" },
  { icon: "📊", name: "poll", args: '"Lunch?" Pizza Sushi', about: "Vote as the owner, then the guest" },
  { icon: "📝", name: "survey", args: "", about: "A dialog, with its state in view" },
  { icon: "🛍️", name: "catalogue", args: "", about: "Menus, pages and a form" },
  { icon: "📖", name: "help", args: "", about: "Every module and command" },
];

function commandsOf({ modules }: Commands): CommandInfo[] {
  return modules.filter(({ state }) => state === "running").flatMap(({ commands }) => commands);
}

/** Suggested first commands, limited to those that the loaded modules have. */
export function starters(state: Commands): { icon: string; name: string; text: string; about: string }[] {
  const known = new Set(commandsOf(state).map(({ name }) => name));
  return STARTERS.filter(({ name }) => known.has(name)).map(({ name, args, ...rest }) => ({
    ...rest,
    name: state.prefix + name,
    text: `${state.prefix}${name} ${args}`.trim(),
  }));
}

/** The commands that a draft may be the start of, until it goes on past their names. */
export function completions(draft: string, state: Commands): CommandInfo[] {
  if (!draft.startsWith(state.prefix)) return [];
  const start = draft.slice(state.prefix.length).toLowerCase();
  return commandsOf(state)
    .filter(({ name }) => name.toLowerCase().startsWith(start))
    .sort((a, b) => a.name.localeCompare(b.name))
    .slice(0, MOST_COMPLETIONS);
}
