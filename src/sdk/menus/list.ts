import type { Text } from "../html.ts";
import { problem } from "../registry.ts";
import type { Reply } from "../types.ts";
import { declare } from "./navigation.ts";
import { type Choice, KEYS, type Screen, textOf } from "./screens.ts";
import type { Awaitable, Menu, MenuContext, MenuSettings, Template } from "./types.ts";

const PAGE_SIZE = 5;

/** Where a list is. `page` counts from 1. */
export interface PageInfo {
  page: number;
  pages: number;
  total: number;
}

/** What all menus with pages take. */
export interface PageOptions<Params> extends MenuSettings {
  title: Template<[params: Params, at: PageInfo]>;
  footer?: Template<[params: Params, at: PageInfo]>;
  /** The default is 5. */
  pageSize?: number;
}

/** How the items of a list are shown and chosen. */
export interface ItemOptions<Item, Params> {
  /** An item's line. The default is the item as a string. */
  item?: (item: Item, index: number, params: Params) => Text;
  /**
   * With `id`, the chosen item is looked up again in `source`. Without it, an item from a `source` function is stored
   * as JSON, and `select` gets it as it was shown.
   */
  id?: (item: Item) => string | number;
  /** `index` is the item's place in the whole list, from 0. Without `select`, the items have no keys. */
  select?: (ctx: MenuContext<Params>, item: Item, index: number) => Reply;
}

type Found<Item> = readonly Item[] | { items: readonly Item[]; total: number } | undefined;
type Range = { offset: number; limit: number };

/** The options of `pagedList`. */
export interface ListOptions<Item, Params> extends PageOptions<Params>, ItemOptions<Item, Params> {
  /** All the items, or those in `range` as `{ items, total }`. `undefined` says that the list itself has gone. */
  source: readonly Item[] | ((params: Params, range: Range) => Awaitable<Found<Item>>);
}

/** Declares a list with pages, over an array or an async source. */
export function pagedList<Item, Params = void>(name: string, options: ListOptions<Item, Params>): Menu<Params> {
  checkPageSize(name, options);
  return declare(name, listScreen(options));
}

export function checkPageSize(name: string, { pageSize, keys }: MenuSettings & { pageSize?: number }): void {
  const most = (keys?.items ?? KEYS.items).length;
  if (most > 0 && (pageSize === undefined || (Number.isInteger(pageSize) && pageSize >= 1 && pageSize <= most))) return;
  problem(`The menu "${name}" has ${most} item keys; make pageSize a whole number from 1 to that, or give keys.items`);
}

export function listScreen<Item, Params>(
  options: ListOptions<Item, Params>,
): Required<Pick<Screen<Params>, "settings" | "view" | "choose">> {
  const { source, select, item: label = (item) => String(item), pageSize = PAGE_SIZE } = options;
  // An array's items are always looked up again, so that one that an upgrade has removed can no longer be chosen.
  const id = options.id ?? (typeof source === "function" ? undefined : (item: Item) => JSON.stringify(item));
  const load = async (params: Params, range: Range): Promise<Found<Item>> =>
    typeof source === "function" ? source(params, range) : source;

  function choiceOf(found: NonNullable<Found<Item>>, item: Item, index: number): Choice {
    if (!id || "total" in found) return { item, index };
    const own = String(id(item));
    return { id: own, nth: found.slice(0, index).filter((other) => String(id(other)) === own).length };
  }

  return {
    settings: options,
    async view(params, frame, look) {
      const limit = Math.min(pageSize, look.keys.items.length);
      const offset = frame.page * limit;
      const found = await load(params, { offset, limit });
      if (!found) return undefined;
      const total = "total" in found ? found.total : found.length;
      const pages = Math.max(1, Math.ceil(total / limit));
      if (frame.page >= pages) return this.view(params, { ...frame, page: pages - 1 }, look);
      const at = { page: frame.page + 1, pages, total };
      const title = await textOf(options.title, params, at);
      if (title === undefined) return undefined;
      const items = "total" in found ? found.items.slice(0, limit) : found.slice(offset, offset + limit);
      const lines = items.map((item, place) => ({
        label: label(item, offset + place, params),
        choice: select && choiceOf(found, item, offset + place),
      }));
      const footer = await textOf(options.footer, params, at);
      return { title, footer, lines, paging: { page: frame.page, pages }, isEmpty: total === 0 };
    },
    async choose({ ctx, look }, choice) {
      if ("index" in choice) return select?.(ctx, choice.item as Item, choice.index);
      const found = await load(ctx.params, { offset: 0, limit: pageSize });
      const all = found && !("total" in found) ? [...found.entries()] : [];
      const match = all.filter(([, item]) => id && String(id(item)) === choice.id)[choice.nth];
      return match ? select?.(ctx, match[1], match[0]) : look.words.gone;
    },
  };
}
