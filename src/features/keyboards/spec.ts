import * as z from "zod";
import { durationSchema } from "../../base/duration.ts";
import { namedBy } from "../../sdk/typed-words.ts";
import { granteesSchema } from "../access/access.ts";

export const reactionKey = z
  .string()
  .min(1, "must not be empty")
  .max(256)
  .transform((key) => key.toWellFormed());

const button = z.object({
  emoji: reactionKey,
  data: z.unknown().optional(),
  label: z.string().max(1000).optional(),
  primary: z.boolean().optional(),
  confirms: z.boolean().optional(),
  chip: z.enum(["spare", "none"]).optional(),
  words: z.array(z.string().max(1000)).max(10).optional(),
});
export type Button = z.output<typeof button>;

export const keyboardSchema = z.object({
  rows: z.array(z.array(button)).refine((rows) => {
    const keys = rows.flat().map(({ emoji }) => emoji);
    return new Set(keys).size === keys.length;
  }, "two buttons have the same emoji, and a message can hold each reaction only once"),
  callback: z.union([z.object({ method: z.string().max(255) }), z.object({ closure: z.int() })]),
  ttl: durationSchema,
  allowedSenders: granteesSchema.optional(),
  removeClicked: z.union([z.boolean(), z.literal("earlier")]),
  keepReactions: z.boolean(),
  data: z.unknown(),
  typist: z.string().max(255).optional(),
  typingHint: z.string().max(1000).optional(),
});

export type KeyboardRequest = z.output<typeof keyboardSchema>;

const SELECTORS = /\uFE0E|\uFE0F/g;
const SKIN_TONES = /\p{Emoji_Modifier}/gu;

// From the strictest reading of a key to the loosest. Clients differ in U+FE0F, and users in skin tone.
const READINGS: ((key: string) => string)[] = [
  (key) => key,
  (key) => key.replace(SELECTORS, ""),
  (key) => key.replace(SELECTORS, "").replace(SKIN_TONES, ""),
];

/** The one button that a reaction means, if there is exactly one. */
export function buttonForKey(rows: Button[][], key: string): Button | undefined {
  for (const read of READINGS) {
    const matches = rows.flat().filter(({ emoji }) => read(emoji) === read(key));
    if (matches.length > 0) return matches.length === 1 ? matches[0] : undefined;
  }
  return undefined;
}

/** The button that a typed text names: by its emoji, its label, one of its words, or the number that it shows. */
export function buttonForText(rows: Button[][], text: string): Button | undefined {
  const buttons = rows.flat();
  const number = numberIn(text);
  return (
    buttonForKey(rows, text.trim()) ??
    namedBy(text, buttons, ({ emoji, label }) => (label ? [emoji, label] : [emoji])) ??
    (number === undefined ? undefined : buttons.find(({ emoji }) => shownNumber(emoji) === number)) ??
    namedBy(text, buttons, ({ words = [] }) => words)
  );
}

/** In a reply, a number may also count the buttons as their author listed them, where none has a number or words. */
export function buttonForReply(rows: Button[][], text: string): Button | undefined {
  const buttons = rows.flat();
  const isCountable = buttons.every(({ emoji, words }) => !words && shownNumber(emoji) === undefined);
  const counted = isCountable ? buttons[(numberIn(text) ?? 0) - 1] : undefined;
  // With no label to count, the number is more likely to be about the message's text. That must confirm nothing.
  return buttonForText(rows, text) ?? (counted?.confirms && !counted.label ? undefined : counted);
}

function numberIn(text: string): number | undefined {
  return /^\d+\.?$/.test(text.trim()) ? Number.parseInt(text, 10) : undefined;
}

function shownNumber(emoji: string): number | undefined {
  return emoji === "🔟" ? 10 : numberIn(/^(\d)\uFE0F?\u20E3$/.exec(emoji)?.[1] ?? "");
}

/** The buttons that get a reaction, in the order of sending. */
export function chipsOf(rows: Button[][]): Button[] {
  const chips = rows.flat().filter(({ chip }) => chip !== "none");
  return [...chips.filter(({ primary }) => primary), ...chips.filter(({ primary }) => !primary)];
}

/** The labelled buttons, a row to a line. */
export function legendOf(rows: Button[][]): string {
  const lines = rows.map((row) => row.flatMap(({ emoji, label }) => (label ? `${emoji} ${label}` : [])).join(" · "));
  return lines.filter(Boolean).join("\n");
}
