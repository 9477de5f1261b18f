import { update as applyUpdate } from "mingo";
import { PlainError } from "../../../base/errors.ts";
import { bounded } from "./bounded.ts";
import { conditionsOf, requireElementFilter } from "./filter.ts";
import { type Fields, isFields, requireData, requirePath } from "./requests.ts";

const ON_NUMBERS = ["$inc", "$mul"];
const ON_LISTS = ["$push", "$addToSet", "$pull", "$pullAll", "$pop"];
const OPERATORS = ["$set", "$setOnInsert", "$unset", "$rename", "$min", "$max", ...ON_NUMBERS, ...ON_LISTS];
const MOST_FIELDS = 1000;

/** An operator, the field that it changes, and its operand. */
type Edit = [string, string, unknown];

export interface Updater {
  /** Changes a document, whose JSON is `size` long, in place. */
  apply(document: Fields, size: number): void;
  /** The document that an upsert starts: the filter's equalities, updated. */
  create(filter: Fields): Fields;
}

export function updaterOf(update: Fields): Updater {
  const all = editsOf(update);
  const weight = JSON.stringify(update).length;
  const edits = all.filter(([operator]) => operator !== "$setOnInsert");
  const edit = (document: Fields, size: number, chosen: Edit[]): void =>
    bounded(weight * Math.max(size, weight) + chosen.length * size, () => {
      for (const one of chosen) applyEdit(document, one);
    });
  return {
    apply: (document, size) => edit(document, size, edits),
    create(filter) {
      const document: Fields = {};
      const equalities = conditionsOf(filter).flatMap(([path, { $eq }]): Edit[] =>
        $eq === undefined ? [] : [["$set", path, $eq]],
      );
      const own = all.map(([operator, ...rest]): Edit => [operator.replace("$setOnInsert", "$set"), ...rest]);
      edit(document, JSON.stringify(filter).length, [...equalities, ...own]);
      return document;
    },
  };
}

function editsOf(update: Fields): Edit[] {
  const edits = Object.entries(update).flatMap(([operator, changes]): Edit[] => {
    if (!OPERATORS.includes(operator) || !isFields(changes))
      throw new PlainError(
        `An update cannot use "${operator.slice(0, 64)}" so; write one such as { $set: { done: true } }. Its operators are ${OPERATORS.join(", ")}.`,
      );
    return Object.entries(changes).map(([path, operand]) => [operator, path, operand]);
  });
  if (edits.length > MOST_FIELDS) throw new PlainError(`An update may change ${MOST_FIELDS} fields.`);
  for (const [operator, path, operand] of edits) {
    requirePath(path);
    if (operator === "$rename") requirePath(typeof operand === "string" ? operand : "");
    else if (operator === "$pull") requireElementFilter(operand);
    else if (ON_LISTS.includes(operator) && isFields(operand) && "$each" in operand) requireEach(operand);
    else requireData(operand);
  }
  return edits;
}

function requireEach(operand: Fields): void {
  requireData(Object.values(operand));
  if (isFields(operand.$sort)) for (const path of Object.keys(operand.$sort)) requirePath(path);
}

// One edit at a time, so that each path is checked against the document as the library will find it.
function applyEdit(document: Fields, [operator, path, operand]: Edit): void {
  const current = valueAt(document, path);
  if (operator === "$rename") valueAt(document, String(operand));
  if (current !== undefined && ON_NUMBERS.includes(operator) && typeof current !== "number")
    throw new PlainError(`${operator} needs a number, and "${path}" holds something else.`);
  if (current !== undefined && ON_LISTS.includes(operator) && !Array.isArray(current))
    throw new PlainError(`${operator} needs a list, and "${path}" holds something else.`);
  // The library removes duplicates within $each only when the list already exists.
  if (current === undefined && operator === "$addToSet") applyEdit(document, ["$set", path, []]);
  // The library refuses to set `_id`, even in an upsert, so it is told that the id has another key. The collection
  // itself checks that no id changes.
  applyUpdate(
    document,
    { [operator]: { [path]: operand } },
    [],
    {},
    { cloneMode: "deep", queryOptions: { idKey: "$" } },
  );
  const made = valueAt(document, path);
  if (typeof made === "number" && !Number.isFinite(made)) throw new PlainError(`"${path}" would grow too large.`);
}

/**
 * The value at a dotted path. Throws if the path leads through anything but objects and list indexes, since it could
 * otherwise reach the methods of the host's arrays and strings.
 */
function valueAt(document: Fields, path: string): unknown {
  let value: unknown = document;
  for (const name of path.split(".")) {
    if (value === undefined || value === null) return undefined;
    const isPlace = Array.isArray(value) && /^\d+$/.test(name) && Number(name) <= value.length;
    if (!isPlace && !isFields(value))
      throw new PlainError(`"${path}" cannot be changed: there is no place for "${name}".`);
    value = (value as Fields)[name];
  }
  return value;
}
