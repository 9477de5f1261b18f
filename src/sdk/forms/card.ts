// A wizard's message: what it shows, and what its keys do.

import type { ButtonSpec } from "../answer-spec.ts";
import { html, type Text } from "../html.ts";
import { fill } from "../i18n/words.ts";
import { hasNoRoomForClose } from "../screen-keys.ts";
import { isWord } from "../typed-words.ts";
import type { Progress } from "./progress.ts";
import type { Choice } from "./steps.ts";
import type { FormWords } from "./words.ts";

const CONTROLS = ["back", "skip", "cancel"] as const;

/** What a key does. A number picks the option in that place, from 1. */
export type Action = (typeof CONTROLS)[number] | "more" | "yes" | "no" | number;

type Key = Omit<ButtonSpec, "data"> & { data: Action; label: string };

export interface Card {
  text: Text;
  buttons: ButtonSpec[];
  /** The values behind the numbers. */
  offered: Choice["value"][];
}

const PAGE_SIZE = 5;
const LONGEST_SHOWN = 200;
// The keys that wizards had before they shared the menus'. They get no reaction, but people and tests may still use them.
const FORMER_KEYS: Partial<Record<Action, string>> = { back: "⬅️", cancel: "🚫" };

const TRAITS: Partial<Record<Action, Pick<ButtonSpec, "primary" | "confirms" | "chip">>> = {
  more: { primary: true },
  yes: { confirms: true },
  back: { chip: "spare" },
  cancel: { chip: "spare", confirms: true },
};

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
  const options = listed.map(
    ({ label }, index): Key => ({ emoji: `${index + 1}\uFE0F\u20E3`, data: index + 1, label }),
  );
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
    .map((data): Key => {
      return { emoji: words[`${data}Key`], data, label: fill(words[data], { page: page + 1, pages }), ...TRAITS[data] };
    });
  const cancel = controls.at(-1);
  if (cancel && hasNoRoomForClose(options.length + controls.length - 1)) cancel.chip = "none";
  const legend = ({ emoji, label, chip }: Key): string => (chip === "none" ? `“${label}”` : `${emoji} ${label}`);
  const steps = passed.length + 1 + remaining;
  const lines = [
    ...(steps > 1 && words.progress ? [html`<b>${fill(words.progress, { step: passed.length + 1, steps })}</b>`] : []),
    ...summary.map(({ label, shown }) => `${label}: ${describe(shown, words)}`),
    typeof step.question === "function" ? await step.question(answers) : step.question,
    "",
    ...(step.kind === "select" && choices.length === 0 ? [words.noOptions] : options.map(legend)),
    controls.map(legend).join(" · "),
  ];
  return {
    text: html.join(lines),
    buttons: buttonsOf([...options, ...controls]),
    offered: listed.map(({ value }) => value),
  };
}

/** The card has its own legend, so its buttons have no labels. With a list of words, a typed number does not count them. */
function buttonsOf(keys: Key[]): ButtonSpec[] {
  const former = keys.flatMap(({ data }): ButtonSpec[] => {
    const emoji = FORMER_KEYS[data];
    return emoji === undefined || keys.some((key) => isWord(key.emoji, emoji)) ? [] : [{ emoji, data, chip: "none" }];
  });
  return [...keys.map(({ label: _shown, ...button }) => ({ ...button, words: [] })), ...former];
}

/** The control that a typed text stands for, whatever the step. */
export function controlNamed(text: string, words: FormWords): Action | undefined {
  return CONTROLS.find((name) =>
    [words[name], words[`${name}Key`], FORMER_KEYS[name]].some((word) => word && isWord(text, word)),
  );
}

function describe(shown: unknown, words: FormWords): string {
  if (typeof shown === "boolean") return shown ? words.yes : words.no;
  if (typeof shown === "object") return "🖼️";
  const letters = [...String(shown)];
  return letters.length > LONGEST_SHOWN ? `${letters.slice(0, LONGEST_SHOWN).join("")}…` : letters.join("");
}
