import { fill } from "../i18n/words.ts";
import type { Reply } from "../types.ts";
import { checkPageSize, type ItemOptions, listScreen } from "./list.ts";
import { declare, declareState } from "./navigation.ts";
import { cancel } from "./questions.ts";
import { type Look, textOf } from "./screens.ts";
import { shownText } from "./shown-text.ts";
import type { Awaitable, Menu, MenuContext, MenuSettings, Template } from "./types.ts";

const LONGEST_QUERY = 200;

/** The options of `searchMenu`. */
export interface SearchOptions<Item, Params> extends MenuSettings, ItemOptions<Item, Params> {
  source: readonly Item[] | ((params: Params, query: string) => Awaitable<readonly Item[]>);
  prompt?: Template<[params: Params]>;
  /**
   * Every word of the query must occur in one of these fields. Without `fields`, an array's items are matched by their
   * displayed line, and a `source` function does its own matching.
   */
  fields?: readonly (keyof NoInfer<Item>)[];
  /** The default is 2. */
  minLength?: number;
  /** The default is 20. */
  maxResults?: number;
  pageSize?: number;
  /** How long the query is waited for. The default is five minutes. */
  timeout?: number | string;
  cancel?: (ctx: MenuContext<Params>) => Reply;
}

/** Declares a search: it asks for a query, and lists what matches, whatever the letter case and the accents. */
export function searchMenu<Item, Params = void>(name: string, options: SearchOptions<Item, Params>): Menu<Params> {
  const { source, fields, minLength = 2, maxResults = 20, item: label = (item) => String(item) } = options;
  checkPageSize(name, options);
  const state = declareState(name, options.timeout);

  async function find(params: Params, query: string): Promise<readonly Item[]> {
    const items = typeof source === "function" ? await source(params, query) : source;
    if (!fields && typeof source === "function") return items;
    const words = fold(query).split(/\s+/);
    return items.filter((item, index) => {
      const text = fold(fields ? fields.map((field) => item[field]).join("\n") : shownText(label(item, index, params)));
      return words.every((word) => text.includes(word));
    });
  }

  async function results(
    params: Params,
    query: string,
    { words }: Look,
  ): Promise<ReturnType<typeof listScreen<Item, Params>>> {
    const found = await find(params, query);
    const best = found.slice(0, maxResults);
    const counts = { query, count: best.length, total: found.length };
    const title = fill(found.length > best.length ? words.bestResults : words.results, counts);
    return listScreen({ ...options, title, source: typeof source === "function" ? () => best : best });
  }

  return declare<Params>(name, {
    settings: options,
    async view(params, frame, look) {
      if (frame.query !== undefined) return (await results(params, frame.query, look)).view(params, frame, look);
      const title = await textOf(options.prompt ?? look.words.prompt, params);
      return title === undefined ? undefined : { title, asks: { state } };
    },
    async hear({ ctx, frame, stack, look: { words } }, text) {
      if (text === undefined) return words.notText;
      const characters = [...text];
      if (characters.length < minLength) return fill(words.tooShort, { minLength });
      const query = characters.slice(0, LONGEST_QUERY).join("");
      if ((await find(ctx.params, query)).length === 0) return fill(words.noResults, { query });
      stack.push({ ...frame, query });
      return undefined;
    },
    choose: async (turn, choice) =>
      (await results(turn.ctx.params, turn.frame.query ?? "", turn.look)).choose(turn, choice),
    cancel: (turn) => (turn.frame.query === undefined ? cancel(turn, options.cancel) : turn.ctx.back()),
  });
}

function fold(text: string): string {
  return text
    .normalize("NFD")
    .replace(/[\u0300-\u036F]/g, "")
    .toLowerCase();
}
