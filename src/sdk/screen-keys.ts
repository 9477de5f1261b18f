// What menus and wizards have in common: their keys, and how many of them a screen shows.

import type { ButtonSpec, TypingSpec } from "./answer-spec.ts";
import { EmojiKeyBoard, type KeyboardOptions } from "./keyboard.ts";

/** Element folds a longer row away. */
export const MOST_CHIPS = 8;

export const SCREEN_KEYS = { previous: "⬅️", next: "➡️", back: "↩️", close: "✖️", confirm: "✅" } as const;

/** Whether a screen with this many keys besides the one that closes it leaves that one to be typed. */
export const hasNoRoomForClose = (others: number): boolean => others === MOST_CHIPS;

export function screenKeyboard<Payload, Data>(
  buttons: ButtonSpec[],
  options: Omit<KeyboardOptions<Payload, Data>, "rows"> & TypingSpec,
): EmojiKeyBoard<Payload, Data> {
  return new EmojiKeyBoard({ ...options, rows: [buttons] as unknown as KeyboardOptions<Payload, Data>["rows"] });
}
