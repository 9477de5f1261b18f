import { type Html, html, type Text } from "../html.ts";
import { fill } from "../i18n/words.ts";
import type { Look, Session, View } from "./screens.ts";

type Keys = Session["keys"];

/** The text of a screen, and the keys of a message that has had the keys `before`. */
export function layOut(
  view: View,
  look: Look,
  { isNested, before, note }: { isNested: boolean; before: Keys; note: Text | undefined },
): { text: Html; keys: Keys } {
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
  const used = keysOf(view, look, isNested);
  const idle = before.flatMap(({ key }) => (used.some((one) => one.key === key) ? [] : { key }));
  const text = html.join(
    parts.filter((part) => part !== undefined && String(part) !== ""),
    "\n\n",
  );
  return { text, keys: [...used, ...idle] };
}

function keysOf({ lines = [], paging, asks }: View, { words, keys }: Look, isNested: boolean): Keys {
  const used: Keys = keys.items.flatMap((key, place) => {
    const move = lines[place]?.choice;
    // A text prompt always gets the key 1: with no numbered key on the message, a typed answer of "1" would be read as
    // a press of its first key.
    return move || (place === 0 && asks && "state" in asks) ? { key, move } : [];
  });
  const leadsOn = used.length > 0;
  if (paging && paging.pages > 1) {
    const { page, pages } = paging;
    used.push({ key: keys.previous, move: { page: (page + pages - 1) % pages } });
    used.push({ key: keys.next, move: { page: (page + 1) % pages } });
  }
  if (asks && "key" in asks) used.push({ key: keys[asks.key], move: "confirm", label: words[asks.key] });
  if (isNested) used.push({ key: keys.back, move: "back", label: asks ? words.cancel : words.back });
  // The Back key is added before it is needed, so that even the first step into a submenu takes only one write.
  else if (leadsOn) used.push({ key: keys.back });
  const cancels = asks !== undefined && !isNested;
  used.push({ key: keys.close, move: cancels ? "back" : "close", label: cancels ? words.cancel : words.close });
  return used;
}
