import type { Page } from "../../base/page.ts";
import { under } from "./draft.ts";
import { live } from "./expiring.ts";
import type { Storage } from "./storage.ts";
import { VALUE } from "./values.ts";

const COLLECTION = "c:";
const MOST_COLLECTIONS = 200;

export interface Browsing {
  /** Lists this collection's documents, by id, instead of the keyed values. */
  collection?: string | undefined;
  prefix: string;
  after?: string | undefined;
  limit: number;
}

// A lock of its own, so that a look at the data never holds up the module.
const turnOf = (module: string): { lock: string } => ({ lock: `/browse/${module}` });

/**
 * A page of a module's values or documents. Each is passed to `show` as it is read, so that large ones are not all in
 * memory together.
 */
export function browse<Item>(
  storage: Storage,
  module: string,
  { collection, prefix, after, limit }: Browsing,
  now: number,
  show: (key: string, json: string) => Item,
): Promise<Page<Item>> {
  const stem = collection === undefined ? VALUE : `${COLLECTION}${collection}:d:`;
  const range = under(stem + prefix);
  if (after?.startsWith(prefix)) range.from = `${stem}${after}\0`;
  return storage.read(turnOf(module), async (draft) => {
    const items: Item[] = [];
    let last = "";
    for await (const page of draft.pages(module, range)) {
      for (const [key, text] of page) {
        const held = live(text, now);
        if (!held) continue;
        if (items.length === limit) return { items, next: last };
        last = key.slice(stem.length);
        items.push(show(last, held.json));
      }
    }
    return { items, next: null };
  });
}

/** The module's collections. Reads only each one's head record, and skips its documents and indexes. */
export function collectionsOf(storage: Storage, module: string): Promise<{ name: string; count: number }[]> {
  return storage.read(turnOf(module), async ({ engine }) => {
    const found: { name: string; count: number }[] = [];
    const range = under(COLLECTION);
    while (found.length < MOST_COLLECTIONS) {
      const [entry] = await engine.scan(module, range, 1);
      if (!entry) break;
      const [name = "", ...rest] = entry[0].slice(COLLECTION.length).split(":");
      if (rest.length === 0) found.push({ name, count: (JSON.parse(entry[1]) as { count: number }).count });
      range.from = rest.length === 0 ? `${entry[0]}\0` : under(`${COLLECTION}${name}:`).to;
    }
    return found;
  });
}
