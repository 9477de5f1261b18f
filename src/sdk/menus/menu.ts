import type { Text } from "../html.ts";
import type { Reply } from "../types.ts";
import { checkPageSize, listScreen, type PageOptions } from "./list.ts";
import { declare } from "./navigation.ts";
import type { Awaitable, Menu, MenuContext, MenuPlace } from "./types.ts";

/** A line of a menu, with what choosing it does. */
export interface MenuItem<Params = void> {
  label: Text;
  /** What the item is known by between showing and pressing. The default is its label. */
  id?: string;
  /** A submenu, or `submenu.at(params)`. */
  open?: Menu | MenuPlace;
  run?: (ctx: MenuContext<Params>) => Reply;
}

/** The options of `menu`. */
export interface MenuOptions<Params> extends PageOptions<Params> {
  /** A function may resolve to `undefined`, to say that what the menu is about has gone. */
  items?: readonly MenuItem<Params>[] | ((params: Params) => Awaitable<readonly MenuItem<Params>[] | undefined>);
}

/** Declares a menu of actions and submenus. The name must stay the same across upgrades. */
export function menu<Params = void>(name: string, options: MenuOptions<Params>): Menu<Params> {
  checkPageSize(name, options);
  const list = listScreen<MenuItem<Params>, Params>({
    ...options,
    source: options.items ?? [],
    item: ({ label }) => label,
    id: ({ id, label }) => id ?? String(label),
    select(ctx, { open, run }) {
      if (open) ctx.open(open);
      return run?.(ctx);
    },
  });
  return declare(name, {
    ...list,
    async view(...given) {
      const view = await list.view(...given);
      // A menu without items is a page to read.
      return view && { ...view, isEmpty: false };
    },
  });
}
