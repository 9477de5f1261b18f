// A wizard's one message: what it shows, and what its keys do.
import { html, type Text } from "../html.ts";
import { fill } from "../i18n/words.ts";
import type { Progress } from "./progress.ts";
import type { Choice } from "./steps.ts";
import type { FormWords } from "./words.ts";

export const CONTROLS = ["back", "skip", "cancel"] as const;

/** What a key does. A number picks the option in that place, from 1. */
export type Action = (typeof CONTROLS)[number] | "more" | "yes" | "no" | number;

export interface Key {
  emoji: string;
  action: Action;
}

export interface Card {
  text: Text;
  keys: Key[];
  /** The values behind the numbers. */
  offered: Choice["value"][];
}

const PAGE_SIZE = 5;
const LONGEST_SHOWN = 200;

export async function cardOf(
  { answers, passed, summary, current }: Required<Progress>,
  turnedPages: number,
  words: FormWords,
): Promise<Card> {
  const { step, choices, remaining } = current;
  const size = step.options.pageSize ?? PAGE_SIZE;
  const pages = Math.max(1, Math.ceil(choices.length / size));
  const page = turnedPages % pages;
  const listed = choices.slice(page * size, (page + 1) * size);
  const options = listed.map(({ label }, index) => ({ emoji: `${index + 1}\uFE0F\u20E3`, action: index + 1, label }));
  const isOn = {
    yes: step.kind === "confirm",
    no: step.kind === "confirm",
    more: pages > 1,
    back: passed.length > 0,
    skip: step.options.optional === true,
    cancel: true,
  };
  const controls = (["yes", "no", "more", ...CONTROLS] as const)
    .filter((action) => isOn[action])
    .map((action) => ({ emoji: words[`${action}Key`], action, label: fill(words[action], { page: page + 1, pages }) }));
  const legend = ({ emoji, label }: Key & { label: string }): string => `${emoji} ${label}`;
  const steps = passed.length + 1 + remaining;
  const lines = [
    ...(steps > 1 && words.progress ? [html`<b>${fill(words.progress, { step: passed.length + 1, steps })}</b>`] : []),
    ...summary.map(({ label, shown }) => `${label}: ${describe(shown, words)}`),
    typeof step.question === "function" ? await step.question(answers) : step.question,
    "",
    ...(step.kind === "select" && choices.length === 0 ? [words.noOptions] : options.map(legend)),
    controls.map(legend).join(" · "),
  ];
  const keys = [...options, ...controls].map(({ emoji, action }) => ({ emoji, action }));
  return { text: html.join(lines), keys, offered: listed.map(({ value }) => value) };
}

function describe(shown: unknown, words: FormWords): string {
  if (typeof shown === "boolean") return shown ? words.yes : words.no;
  if (typeof shown === "object") return "🖼️";
  const letters = [...String(shown)];
  return letters.length > LONGEST_SHOWN ? `${letters.slice(0, LONGEST_SHOWN).join("")}…` : letters.join("");
}

/**
 * Keeps the keys that the card already has, since removing one and adding it again for a later step would cost two
 * writes.
 */
export function withStanding(keys: Key[], standing: Key[]): Key[] {
  return [...keys, ...standing.filter((old) => !keys.some(({ emoji }) => emoji === old.emoji))];
}
