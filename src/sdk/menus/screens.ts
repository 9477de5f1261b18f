// The kinds of menu differ only in the `Screen` that they declare. A stored session refers to screens by name.
import type { State } from "../dialogs.ts";
import type { Text } from "../html.ts";
import { inLanguage, ownWords } from "../i18n/words.ts";
import { SCREEN_KEYS } from "../screen-keys.ts";
import type { MessageEvent, Reply } from "../types.ts";
import type { MenuContext, MenuKeys, MenuSettings, Template } from "./types.ts";
import { type MenuWords, TRANSLATIONS, WORDS } from "./words.ts";

/** One level of the navigation stack. */
export interface Frame {
  menu: string;
  params: unknown;
  page: number;
  /** Markup from `ctx.edit`. */
  title?: string;
  /** What a search's results are for. */
  query?: string;
}

/** What a numbered key stood for: something to look up again, or the item itself. */
export type Choice = { id: string; nth: number } | { item: unknown; index: number };

export type Move = Choice | "confirm" | "back" | "close" | { page: number };

/** All that an open menu knows. It is JSON, kept as its keyboard's data. */
export interface Session {
  opener: string;
  stack: Frame[];
  /** What each key does. A menu that an earlier version opened may list keys that do nothing. */
  keys: { key: string; move?: Move | undefined }[];
  /** What the screen shows, so that a press that changes nothing costs no edit. */
  markup?: string;
  /** Whose next message the screen is waiting for. */
  listener?: { sender: string; state: State } | undefined;
}

export interface View {
  title: Text;
  footer?: Text | undefined;
  isEmpty?: boolean;
  /** Lines without a choice get no key. */
  lines?: { label: Text; choice?: Choice | undefined }[];
  paging?: { page: number; pages: number };
  /**
   * Makes the screen a question, with a Cancel key. It names the key that agrees, or the dialog state that takes the
   * typed answer.
   */
  asks?: { key: "confirm" | "destroy" } | { state: State };
}

export interface Look extends MenuSettings {
  words: MenuWords;
  keys: MenuKeys;
}

/** One handling of a press or a typed answer. `stack` is the one that `ctx` moves in. */
export interface ScreenContext<Params> {
  ctx: MenuContext<Params>;
  frame: Frame;
  stack: Frame[];
  look: Look;
}

export interface Screen<Params = unknown> {
  settings: MenuSettings;
  /** Undefined when what it shows has gone. */
  view(params: Params, frame: Frame, look: Look): Promise<View | undefined>;
  choose?(current: ScreenContext<Params>, choice: Choice): Reply;
  confirm?(current: ScreenContext<Params>): Reply;
  cancel?(current: ScreenContext<Params>): Reply;
  hear?(current: ScreenContext<Params>, text: string | undefined, message: MessageEvent | undefined): Reply;
}

export const screens: Map<string, Screen> = new Map();

export const KEYS: MenuKeys = {
  items: ["1️⃣", "2️⃣", "3️⃣", "4️⃣", "5️⃣", "6️⃣", "7️⃣", "8️⃣", "9️⃣", "🔟"],
  ...SCREEN_KEYS,
  destroy: "🗑️",
};

/** The settings that hold at the top of a stack. */
export function lookOf(stack: readonly Frame[]): Look {
  return stack.reduce<Look>(
    (outer, { menu }) => {
      const { words, keys, allowedSenders = outer.allowedSenders, ttl = outer.ttl } = screens.get(menu)?.settings ?? {};
      return { allowedSenders, ttl, words: { ...outer.words, ...ownWords(words) }, keys: { ...outer.keys, ...keys } };
    },
    { words: inLanguage(WORDS, TRANSLATIONS), keys: KEYS },
  );
}

export async function textOf<Args extends unknown[]>(
  template: Template<Args> | undefined,
  ...args: Args
): Promise<Text | undefined> {
  return typeof template === "function" ? template(...args) : template;
}
