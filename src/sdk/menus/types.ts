import type { Answerable } from "../answer.ts";
import type { Text } from "../html.ts";
import type { OwnWords } from "../i18n/words.ts";
import type { Mx } from "../mx-types.ts";
import type { MenuWords } from "./words.ts";

export type Awaitable<T> = T | Promise<T>;

/** A text, or a function that makes it. `undefined` says that what the screen is about has gone. */
export type Template<Args extends unknown[]> = Text | ((...args: Args) => Awaitable<Text | undefined>);

/** The keys of a menu. */
export interface MenuKeys {
  /** One for each place on a page. */
  items: readonly string[];
  previous: string;
  next: string;
  back: string;
  close: string;
  confirm: string;
  destroy: string;
}

/** What every kind of menu takes. Each holds for the submenus too, unless they have their own. */
export interface MenuSettings {
  words?: OwnWords<MenuWords>;
  keys?: Partial<MenuKeys>;
  /** A role, a user id, or a list of them. The default is whoever opened the menu, and sudo. */
  allowedSenders?: string | readonly string[];
  /** How long the menu stays open after it last changed. The default, 0, is for ever. */
  ttl?: number | string;
}

/** A menu together with its parameters. */
export interface MenuPlace {
  readonly menu: string;
  readonly params: unknown;
}

/** A screen that can be opened in a new message, or from another menu. `Params` must be JSON. */
export interface Menu<Params = void> {
  /** Answers an event or a press with this menu, and resolves to the message's id. Back leads through `from`. */
  open: (to: Answerable, params: Params, options?: { from?: readonly MenuPlace[] }) => Promise<string>;
  /** This menu with its parameters, for an item's `open` or for `from`. */
  at: (params: Params) => MenuPlace;
}

interface Go {
  (menu: Menu | MenuPlace): void;
  <Params>(menu: Menu<Params>, params: NoInfer<Params>): void;
}

/**
 * What a menu's handlers get. The calls that move take effect together, in one edit, when the handler ends. Text that
 * the handler returns is shown once, as a note. So is a `UsageError`, which also undoes the moves.
 */
export interface MenuContext<Params = void> {
  readonly params: Params;
  readonly mx: Mx;
  readonly sender: string;
  readonly roomId: string;
  readonly threadId?: string | undefined;
  readonly messageId: string;
  /** Steps into a submenu. */
  open: Go;
  /** Shows another menu in this one's place, so that Back skips this one. */
  replace: Go;
  /** Goes back, to the page that was left. Going back from the first menu closes it. */
  back(steps?: number): void;
  /** Goes to the first page of the first menu. */
  reset(): void;
  /** Gives the current menu other parameters. */
  update(params: Params): void;
  /** Gives the current menu another title, for as long as it is open. */
  edit(title: Text): void;
  /** Ends the menu, and leaves this text in its message. */
  close(text?: Text): void;
}
