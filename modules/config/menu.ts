// Moving through screens of numbered items. It knows nothing of settings.
import { EmojiButton, html, type Text } from "keymoji";

const DIGITS = ["1️⃣", "2️⃣", "3️⃣", "4️⃣", "5️⃣"];
const PAGE_SIZE = DIGITS.length;

export interface Screen {
  text: Text;
  items: { id: string; label: Text }[];
}

/** Where a menu is. It is JSON, to be kept as a keyboard's data. */
export interface Menu {
  path: string[];
  page: number;
  /** The ids beside the numbers, so that a press means what was shown even if the list has changed since. */
  shown: string[];
  /** Each button costs a write to add and another to remove, so those that it has had stay. */
  digits: number;
  hasArrows: boolean;
}

/** A button: an item's place on the page, or a way to go. */
export type Move = number | "previous" | "next" | "back" | "close";

export function menuAt(path: string[]): Menu {
  return { path, page: 0, shown: [], digits: 0, hasArrows: false };
}

export function enter(menu: Menu, id: string): Menu {
  return { ...menu, path: [...menu.path, id], page: 0 };
}

export function go(menu: Menu, move: "previous" | "next" | "back"): Menu {
  if (move === "back") return { ...menu, path: menu.path.slice(0, -1), page: 0 };
  return { ...menu, page: menu.page + (move === "next" ? 1 : -1) };
}

/** The text and the buttons of the menu's page. Paging wraps around. */
export function draw(
  at: Menu,
  screen: Screen,
  labels: { back: string; close: string },
): { text: Text; rows: EmojiButton<Move>[][]; menu: Menu } {
  const pages = Math.max(1, Math.ceil(screen.items.length / PAGE_SIZE));
  const page = ((at.page % pages) + pages) % pages;
  const items = screen.items.slice(page * PAGE_SIZE, (page + 1) * PAGE_SIZE);
  const digits = Math.max(at.digits, items.length);
  const hasArrows = at.hasArrows || pages > 1;
  const list = html.join(items.map(({ label }, index) => html`${DIGITS[index]} ${label}`));
  const parts = [screen.text, items.length > 0 && list, pages > 1 && `⬅️ ${page + 1} / ${pages} ➡️`];
  const button = (emoji: string, data: Move, label?: string): EmojiButton<Move> =>
    new EmojiButton({ emoji, data, label });
  const rows = [
    DIGITS.slice(0, digits).map((emoji, index) => button(emoji, index)),
    hasArrows ? [button("⬅️", "previous"), button("➡️", "next")] : [],
    [button("↩️", "back", at.path.length > 0 ? labels.back : undefined), button("✖️", "close", labels.close)],
  ];
  return {
    text: html.join(parts.filter(Boolean), "\n\n"),
    rows: rows.filter((row) => row.length > 0),
    menu: { path: at.path, page, shown: items.map(({ id }) => id), digits, hasArrows },
  };
}
