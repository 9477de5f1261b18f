import * as z from "zod";
import { PlainError } from "../../../base/errors.ts";
import { check } from "../../../sandbox/check.ts";

export type Fields = Record<string, unknown>;
export type Document = Fields & { _id: string };

const MOST_LEVELS = 32;

export function isFields(value: unknown): value is Fields {
  return typeof value === "object" && value !== null && !Array.isArray(value);
}

/** Whether this is a field's name, or several joined by dots, none of which could lead to a prototype. */
function isPath(path: string): boolean {
  const names = path.split(".");
  return (
    path.length <= 255 &&
    path.isWellFormed() &&
    names.length <= MOST_LEVELS &&
    names.every((name) => name !== "" && !name.startsWith("$") && !(name in Object.prototype))
  );
}

// zod's own records would drop a key named __proto__ in silence, and so widen a filter.
const fields = z.custom<Fields>(isFields, "must be an object");
const documents = z.custom<Fields[]>((all) => Array.isArray(all) && all.every(isFields), "each must be an object");
const path = z.string().refine(isPath, 'must be a field, such as "name" or "address.city"');
const byPath = <Value>(allowed: Value[]) =>
  fields
    .refine((given) => Object.keys(given).length <= 100 && Object.keys(given).every(isPath), "must name fields")
    .refine(
      (given) => Object.values(given).every((value) => allowed.includes(value as Value)),
      `takes only ${allowed.join(", ")}`,
    )
    .transform((given) => given as Record<string, Value>);

const index = z.union([
  path.transform((field) => ({ field, unique: false })),
  z.strictObject({ field: path, unique: z.boolean().default(false) }),
]);
const target = z.object({
  name: z.string().regex(/^[\w.-]{1,64}$/, 'must be up to 64 letters, digits, "_", "." and "-"'),
  indexes: z
    .array(index)
    .max(16)
    .refine((all) => new Set(all.map(({ field }) => field)).size === all.length, "names a field twice")
    .optional(),
});
const filtered = target.extend({ filter: fields });

const request = z.discriminatedUnion("act", [
  target.extend({ act: z.literal("insert"), documents }),
  filtered.extend({
    act: z.literal("find"),
    projection: byPath<0 | 1 | boolean>([0, 1, false, true]).optional(),
    sort: byPath<1 | -1>([1, -1]).optional(),
    skip: z.int().min(0).default(0),
    limit: z.int().min(0).optional(),
  }),
  filtered.extend({ act: z.literal("count") }),
  filtered.extend({ act: z.literal("update"), update: fields, many: z.boolean(), upsert: z.boolean().default(false) }),
  filtered.extend({ act: z.literal("replace"), document: fields, upsert: z.boolean().default(false) }),
  filtered.extend({ act: z.literal("delete"), many: z.boolean() }),
]);

export type Request = z.output<typeof request>;
export type RequestTo<Act extends Request["act"]> = Extract<Request, { act: Act }>;
export interface IndexSpec {
  field: string;
  unique: boolean;
}

export function parseRequest(given: unknown): Request {
  const parsed = check(request, given);
  if (parsed.problem !== undefined) throw new PlainError(`db.collection: ${parsed.problem}`);
  return parsed.data;
}

/** Refuses keys that would be taken for operators, or that would hide what kind of value an object is. */
export function requireData(value: unknown): void {
  if (typeof value !== "object" || value === null) return;
  for (const key of Array.isArray(value) ? [] : Object.keys(value)) {
    if (key.startsWith("$") || key === "__proto__" || key === "constructor")
      throw new PlainError(`A document cannot have a field named "${key.slice(0, 64)}"; rename it.`);
  }
  for (const inner of Object.values(value)) requireData(inner);
}

export function requirePath(path: string): void {
  if (!isPath(path))
    throw new PlainError(`"${path.slice(0, 64)}" cannot be used as a field; write one such as "address.city".`);
}
