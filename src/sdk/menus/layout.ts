import type { ButtonSpec } from "../answer-spec.ts";
import { type Html, html, type Text } from "../html.ts";
import { fill } from "../i18n/words.ts";
import { hasNoRoomForClose } from "../screen-keys.ts";
import type { Look, Move, View } from "./screens.ts";
import { shownText } from "./shown-text.ts";

const LONGEST_WORD = 100;

export type Key = ButtonSpec & { move: Move };

/** The text of a screen, and its keys in the order of their use. */
export function layOut(
  view: View,
  look: Look,
  { isNested, note }: { isNested: boolean; note: Text | undefined },
): { text: Html; keys: Key[] } {
  const { words, keys } = look;
  const { lines = [], paging: { page, pages } = { page: 0, pages: 1 } } = view;
  const { previous, next } = keys;
  const parts = [
    view.title,
    note,
    view.isEmpty ? words.empty : undefined,
    html.join(lines.map(({ label, choice }, place) => html`${choice ? keys.items[place] : "•"} ${label}`)),
    pages > 1 ? fill(words.counter, { page: page + 1, pages, previous, next }) : undefined,
    view.footer,
  ];
  const text = html.join(
    parts.filter((part) => part !== undefined && String(part) !== ""),
    "\n\n",
  );
  return { text, keys: keysOf(view, look, isNested) };
}

function keysOf({ lines = [], paging, asks }: View, { words, keys }: Look, isNested: boolean): Key[] {
  const { page, pages } = paging ?? { page: 0, pages: 1 };
  const turn = (emoji: string, by: number, word: string): Key[] =>
    pages > 1 ? [{ emoji, move: { page: (page + pages + by) % pages }, words: [word] }] : [];
  const items = keys.items.flatMap((emoji, place): Key[] => {
    const { choice, label = "" } = lines[place] ?? {};
    return choice ? [{ emoji, move: choice, words: [shownText(label).slice(0, LONGEST_WORD), String(place + 1)] }] : [];
  });
  const agree: Key[] =
    asks && "key" in asks ? [{ emoji: keys[asks.key], move: "confirm", label: words[asks.key], confirms: true }] : [];
  const refusals = agree.length > 0 ? [words.no] : [];
  // The way out is what a user is waiting for only where a screen offers nothing else to tap or to type.
  const wayOut = items.length > 0 || (asks && "state" in asks) ? "spare" : undefined;
  const back: Key = { emoji: keys.back, move: "back", label: asks ? words.cancel : words.back, chip: wayOut };
  const before: Key[] = [
    ...turn(keys.next, 1, words.next).map((key) => ({ ...key, primary: true })),
    ...items,
    ...agree.map((key) => ({ ...key, words: [words.confirm] })),
    ...(isNested ? [{ ...back, words: [words.back, ...refusals] }] : []),
  ];
  const after = turn(keys.previous, -1, words.previous).map((key): Key => ({ ...key, chip: "spare" }));
  const close: Key =
    asks && !isNested
      ? { emoji: keys.close, move: "back", label: words.cancel, words: [words.close, ...refusals], chip: wayOut }
      : { emoji: keys.close, move: "close", label: words.close, words: [words.close, words.cancel], chip: "spare" };
  const isLeftOut = isNested && hasNoRoomForClose(before.length + after.length);
  return [...before, isLeftOut ? { ...close, label: undefined, chip: "none" } : close, ...after];
}
