import { call } from "../host.ts";
import type { Collection, CollectionOptions, UpdateResult, WithId } from "./documents.ts";

export function collection<T>(name: string, { indexes }: CollectionOptions<T> = {}): Collection<T> {
  async function ask<Result>(act: string, request: Record<string, unknown>): Promise<Result> {
    requireJson(request.filter);
    requireJson(Object(request.update).$pull);
    return (await call("db.collection", { ...request, act, name, indexes })) as Result;
  }
  const find = (filter: object = {}, options?: object): Promise<WithId<T>[]> => ask("find", { ...options, filter });
  const updating =
    (many: boolean) =>
    (filter: object, update: object, options?: object): Promise<UpdateResult> =>
      ask("update", { ...options, filter, update, many });
  return {
    insertOne: async (document) => (await ask<[string]>("insert", { documents: [document] }))[0],
    insertMany: (documents) => ask("insert", { documents }),
    find,
    findOne: async (filter?: object, options?: object) => (await find(filter, { ...options, limit: 1 }))[0],
    count: (filter) => ask("count", { filter: filter ?? {} }),
    updateOne: updating(false),
    updateMany: updating(true),
    replaceOne: (filter, document, options) => ask("replace", { ...options, filter, document }),
    deleteOne: async (filter) => (await ask<number>("delete", { filter, many: false })) > 0,
    deleteMany: (filter) => ask("delete", { filter, many: true }),
  };
}

// Refuses values that JSON would silently change or drop: `{ user: undefined }` would then match every document.
function requireJson(filter: unknown): void {
  if (typeof filter !== "object" || filter === null) return;
  for (const [key, value] of Object.entries(filter)) {
    if (value instanceof RegExp || typeof value === "function")
      throw new TypeError(
        `A filter cannot hold a pattern or a function, as "${key}" does; test what find gives instead.`,
      );
    if (value === undefined || (typeof value === "number" && !Number.isFinite(value)))
      throw new TypeError(`"${key}" is ${value} in a filter; write null to match a missing field.`);
    requireJson(value);
  }
}
