import * as z from "zod";
import { durationSchema } from "../../base/duration.ts";
import { granteesSchema } from "../access/access.ts";

export const reactionKey = z
  .string()
  .min(1, "must not be empty")
  .max(256)
  .transform((key) => key.toWellFormed());

const button = z.object({ emoji: reactionKey, data: z.unknown().optional(), label: z.string().max(1000).optional() });
export type Button = z.output<typeof button>;

export const keyboardSchema = z.object({
  rows: z.array(z.array(button)).refine((rows) => {
    const keys = rows.flat().map(({ emoji }) => emoji);
    return new Set(keys).size === keys.length;
  }, "two buttons have the same emoji, and a message can hold each reaction only once"),
  callback: z.union([z.object({ method: z.string().max(255) }), z.object({ closure: z.int() })]),
  ttl: durationSchema,
  allowedSenders: granteesSchema.optional(),
  removeClicked: z.boolean(),
  keepReactions: z.boolean(),
  data: z.unknown(),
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

/** The button that a typed reply means: by its emoji, its label, or its number. */
export function buttonForText(rows: Button[][], text: string): Button | undefined {
  const typed = text.trim();
  const buttons = rows.flat();
  const isTyped = (name: string | undefined): boolean => name?.trim().toLowerCase() === typed.toLowerCase();
  const byName = buttonForKey(rows, typed) ?? buttons.find(({ emoji, label }) => isTyped(emoji) || isTyped(label));
  if (byName || !/^\d+\.?$/.test(typed)) return byName;
  const number = Number.parseInt(typed, 10);
  // Where buttons show numbers of their own, people mean those and not the position.
  const shown = (emoji: string): number => (emoji === "🔟" ? 10 : Number(/^(\d)\uFE0F?\u20E3$/.exec(emoji)?.[1]));
  const numbered = buttons.filter(({ emoji }) => !Number.isNaN(shown(emoji)));
  return numbered.length > 0 ? numbered.find(({ emoji }) => shown(emoji) === number) : buttons[number - 1];
}

/** The labelled buttons, a row to a line. */
export function legendOf(rows: Button[][]): string {
  const lines = rows.map((row) => row.flatMap(({ emoji, label }) => (label ? `${emoji} ${label}` : [])).join(" · "));
  return lines.filter(Boolean).join("\n");
}
