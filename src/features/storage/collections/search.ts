import { find as project } from "mingo";
import { compare, resolve } from "mingo/util";
import { PlainError } from "../../../base/errors.ts";
import type { KeyRange } from "../engines/engine.ts";
import { bounded } from "./bounded.ts";
import { conditionsOf, matcherOf } from "./filter.ts";
import { rangesFor, wantedBy } from "./index-keys.ts";
import { isReady } from "./indexes.ts";
import type { Fields, RequestTo } from "./requests.ts";
import { type CollectionTransaction, type Stored, storedOf } from "./transaction.ts";

const PROBE = 32;
const MOST_FOUND_BYTES = 8 * 2 ** 20;

/** The documents that match, in no promised order. */
export async function* matches(collection: CollectionTransaction, filter: Fields): AsyncGenerator<Stored> {
  const isMatch = matcherOf(filter);
  for await (const page of candidates(collection, filter)) {
    for (const json of page) {
      const stored = storedOf(json);
      if (isMatch(stored.document, json.length)) yield stored;
      await collection.draft.rest();
    }
  }
}

async function* candidates(collection: CollectionTransaction, filter: Fields): AsyncGenerator<string[]> {
  const { draft, module, head } = collection;
  const conditions = conditionsOf(filter);
  const ids = conditions.map(([field, condition]) => field === "_id" && wantedBy(condition)).find(Boolean);
  if (ids) return yield await collection.load(ids.filter((id) => typeof id === "string"));
  const plans = conditions.flatMap(([field, condition]): KeyRange[][] => {
    const index = head.indexes.find((each) => each.field === field && isReady(each));
    const ranges = index && rangesFor(condition, index.hasLists);
    return index && ranges ? [ranges.map((range) => collection.within(index, range))] : [];
  });
  const plan = await narrowest(collection, plans);
  if (!plan) {
    for await (const page of draft.pages(module, collection.documentsFrom(""))) yield page.map(([, json]) => json);
    return;
  }
  const seen = new Set<string>();
  for (const range of plan) {
    for await (const page of draft.pages(module, range)) {
      const found = page.map(([key]) => key.slice(key.indexOf(" ") + 1));
      yield await collection.load(found.filter((id) => !seen.has(id) && seen.add(id)));
    }
    await draft.rest();
  }
}

/**
 * Picks a plan with few index entries: scans each plan's ranges to a growing depth, and returns the first plan that
 * runs out of entries.
 */
async function narrowest(
  { draft, module }: CollectionTransaction,
  plans: KeyRange[][],
): Promise<KeyRange[] | undefined> {
  for (let depth = PROBE; plans.length > 1 && depth <= PROBE ** 2; depth *= PROBE) {
    for (const plan of plans) {
      let left = depth;
      for (const range of plan) {
        if (left > 0) left -= (await draft.engine.scan(module, range, left)).length;
        await draft.rest();
      }
      if (left > 0) return plan;
    }
  }
  return plans[0];
}

interface Hit {
  shown: Fields;
  size: number;
  ranks: unknown[];
}

export async function find(collection: CollectionTransaction, request: RequestTo<"find">): Promise<Fields[]> {
  const { filter, projection, sort = {}, skip, limit = Infinity } = request;
  if (limit === 0) return [];
  const order = Object.entries(sort);
  const isSorted = order.length > 0;
  const byRank = (a: Hit, b: Hit): number =>
    a.ranks.reduce<number>((verdict, rank, at) => verdict || compare(rank, b.ranks[at]) * (order[at]?.[1] ?? 1), 0);
  let hits: Hit[] = [];
  let bytes = 0;
  let unskipped = isSorted ? 0 : skip;
  const trim = (): void => {
    if (isSorted) hits = hits.sort(byRank).slice(0, skip + limit);
    bytes = hits.reduce((sum, { size }) => sum + size, 0);
    if (bytes > MOST_FOUND_BYTES) throw new PlainError("find may gather 8 MiB; narrow its filter, or set a limit.");
  };
  for await (const { document, json } of matches(collection, filter)) {
    if (unskipped-- > 0) continue;
    const rank = (): unknown[] => order.map(([field, way]) => rankOf(resolve(document, field), way));
    const ranks = [...bounded(json.length * 20 * order.length, rank), document._id];
    const shown = projection ? projected(document, json.length, projection) : document;
    const size = projection ? JSON.stringify([shown, ranks]).length : json.length;
    hits.push({ shown, size, ranks });
    bytes += size;
    if (!isSorted && hits.length >= limit) break;
    if (bytes > 1.5 * MOST_FOUND_BYTES || hits.length > 2 * (skip + limit) + 100) trim();
  }
  trim();
  return hits.slice(isSorted ? skip : 0).map(({ shown }) => shown);
}

/**
 * The value to sort by. A list sorts by its least element when ascending, and by its greatest when descending. Objects
 * all rank the same.
 */
function rankOf(value: unknown, way: number): unknown {
  const ranks = [value].flat().map((item) => (typeof item === "object" && item !== null ? {} : (item ?? null)));
  return ranks.reduce((best, rank) => (compare(rank, best) * way < 0 ? rank : best), ranks[0] ?? null);
}

function projected(document: Fields, size: number, projection: Fields): Fields {
  return bounded(size * 20 * Object.keys(projection).length, () => project([document], {}, projection).all()[0] ?? {});
}
