import type { IndexSpec } from "./requests.ts";
import { type CollectionTransaction, type Index, storedOf } from "./transaction.ts";

const PAGE = 250;

const isSame = (a: IndexSpec, b: IndexSpec): boolean => a.field === b.field && a.unique === b.unique;
export const isReady = (index: Index): boolean => index.resumeAt === undefined && !index.isDropped;

export function areAsDeclared(indexes: Index[], declared: IndexSpec[]): boolean {
  return (
    indexes.length === declared.length &&
    indexes.every((index) => isReady(index) && declared.some((spec) => isSame(spec, index)))
  );
}

/**
 * Does one page of the work that makes a collection's indexes the declared ones. Writes keep an index up to date from
 * the moment it is listed, so the pages need not be one transaction, and a crash only pauses them.
 */
export async function advanceIndexes(collection: CollectionTransaction, declared: IndexSpec[]): Promise<void> {
  const { head, draft, module } = collection;
  // Another bot on the same storage has made a large write in the meantime, whose backlog must be applied first.
  if (head.hasBacklog) return;
  const unwanted = head.indexes.find((index) => index.isDropped || !declared.some((spec) => isSame(spec, index)));
  const missing = declared.find((spec) => !head.indexes.some((index) => isSame(spec, index)));
  const unfinished = head.indexes.find((index) => !isReady(index));
  if (unwanted) {
    const entries = await draft.engine.scan(module, collection.within(unwanted), PAGE);
    for (const [key] of entries) draft.put(module, key, undefined);
    unwanted.isDropped = true;
    if (entries.length < PAGE) head.indexes = head.indexes.filter((index) => index !== unwanted);
  } else if (missing) {
    const id = Math.max(0, ...head.indexes.map((index) => index.id)) + 1;
    head.indexes.push({ ...missing, id, hasLists: false, resumeAt: "" });
  } else if (unfinished) {
    const page = await draft.engine.scan(module, collection.documentsFrom(unfinished.resumeAt ?? ""), PAGE);
    for (const [, json] of page) {
      const { document } = storedOf(json);
      collection.file(unfinished, document._id, undefined, document);
      unfinished.resumeAt = `${document._id}\0`;
      await draft.rest();
    }
    if (page.length < PAGE) unfinished.resumeAt = undefined;
  }
  await collection.close();
}
