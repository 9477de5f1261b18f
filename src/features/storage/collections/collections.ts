import { setImmediate as nextTurn } from "node:timers/promises";
import type { Quota } from "../../../db/quota.ts";
import type { Steps } from "../../../jobs/steps.ts";
import type { UpdateResult } from "../../../sdk/data/documents.ts";
import type { Draft } from "../draft.ts";
import type { Storage } from "../storage.ts";
import { conditionsOf } from "./filter.ts";
import { advanceIndexes, areAsDeclared } from "./indexes.ts";
import { type Document, type Fields, parseRequest, type Request, type RequestTo } from "./requests.ts";
import { find, matches } from "./search.ts";
import { CollectionTransaction, type Stored } from "./transaction.ts";
import { updaterOf } from "./update.ts";

/** `this.db.collection`. Each request is one step of its handler, and one transaction. */
export class Collections {
  constructor(
    private readonly storage: Storage,
    private readonly quota: Quota,
  ) {}

  async perform(module: string, given: unknown, steps: Steps): Promise<unknown> {
    this.quota.requireShallow(given, 4);
    const request = parseRequest(given);
    const turn = { lock: `${module}/${request.name}`, act: { steps, name: `db.${request.act}` }, charged: module };
    if (request.act === "find" || request.act === "count") {
      return this.storage.read<unknown>(turn, async (draft) => {
        const collection = await this.#open(draft, module, request);
        return request.act === "find" ? find(collection, request) : count(collection, request.filter);
      });
    }
    let hasBacklog = false;
    const result = await this.storage.write(turn, async (draft) => {
      const collection = await this.#open(draft, module, request);
      const made = await change(collection, request);
      if (collection.isChanged) await collection.close();
      hasBacklog = collection.head.hasBacklog === true;
      return made;
    });
    // Apply the backlog now. The next request would do it too, but until then the backlog counts against the module's
    // quota.
    if (hasBacklog) {
      const finished = this.storage.read({ lock: turn.lock }, (draft) =>
        this.#open(draft, module, { name: request.name }),
      );
      await this.storage.wait(steps, finished);
    }
    return result;
  }

  /** Opens the collection, after applying any backlog and bringing its indexes into line with the declared ones. */
  async #open(
    draft: Draft,
    module: string,
    { name, indexes }: Pick<Request, "name" | "indexes">,
  ): Promise<CollectionTransaction> {
    const open = (within: Draft): Promise<CollectionTransaction> =>
      CollectionTransaction.open(within, module, name, this.quota);
    const watched = draft.checks.length;
    for (;;) {
      const collection = await open(draft);
      if (collection.head.hasBacklog) await this.storage.transact(async (page) => (await open(page)).advanceBacklog());
      else if (!indexes || areAsDeclared(collection.head.indexes, indexes)) return collection;
      else await this.storage.transact(async (page) => advanceIndexes(await open(page), indexes), module);
      draft.checks.length = watched;
      await nextTurn();
    }
  }
}

async function count(collection: CollectionTransaction, filter: Fields): Promise<number> {
  if (Object.keys(filter).length === 0) return collection.head.count;
  let found = 0;
  for await (const _ of matches(collection, filter)) found++;
  return found;
}

async function change(
  collection: CollectionTransaction,
  request: RequestTo<"insert" | "update" | "replace" | "delete">,
): Promise<unknown> {
  switch (request.act) {
    case "insert":
      return collection.insert(request.documents);
    case "delete":
      return (await rewrite(collection, request, () => undefined)).matched;
    case "update": {
      const updater = updaterOf(request.update);
      const updated = ({ json }: Stored): Document => {
        const document = JSON.parse(json) as Document;
        updater.apply(document, json.length);
        return document;
      };
      return rewrite(collection, request, updated, () => updater.create(request.filter));
    }
    case "replace": {
      const { filter, document } = request;
      const created = (): Fields => ({
        _id: conditionsOf(filter).find(([field]) => field === "_id")?.[1].$eq,
        ...document,
      });
      return rewrite(collection, request, (old) => ({ _id: old.document._id, ...document }), created);
    }
  }
}

async function rewrite(
  collection: CollectionTransaction,
  { filter, many, upsert }: { filter: Fields; many?: boolean; upsert?: boolean },
  changed: (stored: Stored) => Document | undefined,
  created?: () => Fields,
): Promise<UpdateResult> {
  const result = { matched: 0, modified: 0 };
  for await (const stored of matches(collection, filter)) {
    result.matched++;
    if (collection.put(stored, changed(stored))) result.modified++;
    if (!many) break;
  }
  if (result.matched > 0 || !upsert || !created) return result;
  const [upsertedId] = await collection.insert([created()]);
  return { ...result, upsertedId };
}
