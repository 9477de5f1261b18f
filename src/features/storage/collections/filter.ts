import { Query } from "mingo";
import { PlainError } from "../../../base/errors.ts";
import { bounded } from "./bounded.ts";
import { type Fields, isFields, requireData, requirePath } from "./requests.ts";

const LOGICAL = ["$and", "$or", "$nor"];
const LISTS = ["$in", "$nin", "$all", "$mod"];
const PLAIN = ["$eq", "$ne", "$gt", "$gte", "$lt", "$lte", "$exists", "$type", "$size"];
const LARGEST_BYTES = 128 * 1024;

/** Whether a document, whose JSON is `size` long, matches. */
export type Matcher = (document: Fields, size: number) => boolean;

export function matcherOf(filter: Fields): Matcher {
  const weight = JSON.stringify(filter).length;
  if (weight > LARGEST_BYTES) throw new PlainError("A filter may be 128 KiB; ask for less at a time.");
  requireFilter(filter);
  const query = bounded(0, () => new Query(filter, { scriptEnabled: false }));
  return (document, size) => bounded(weight * size, () => query.test(document));
}

function hasOperators(condition: unknown): condition is Fields {
  return isFields(condition) && Object.keys(condition).some((key) => key.startsWith("$"));
}

/** The conditions on single fields that every match must meet. */
export function conditionsOf(filter: Fields): [string, Fields][] {
  return Object.entries(filter).flatMap(([key, condition]): [string, Fields][] => {
    if (key === "$and") return (condition as Fields[]).flatMap(conditionsOf);
    return LOGICAL.includes(key) ? [] : [[key, hasOperators(condition) ? condition : { $eq: condition }]];
  });
}

/** Only listed operators pass, since others would run a module's patterns or code on the bot's thread. */
function requireFilter(filter: unknown): void {
  if (!isFields(filter)) throw new PlainError('A filter is an object, such as { name: "Soup" }.');
  for (const [key, condition] of Object.entries(filter)) {
    if (LOGICAL.includes(key)) {
      for (const inner of listFor(key, condition)) requireFilter(inner);
      continue;
    }
    if (key.startsWith("$")) throw unknownOperator(key);
    requirePath(key);
    requireCondition(condition);
  }
}

function requireCondition(condition: unknown): void {
  for (const [operator, operand] of Object.entries(hasOperators(condition) ? condition : { $eq: condition })) {
    if (operator === "$not") requireCondition(operand);
    else if (operator === "$elemMatch") requireElementFilter(operand);
    else if (LISTS.includes(operator)) requireData(listFor(operator, operand));
    else if (PLAIN.includes(operator)) requireData(operand);
    else throw unknownOperator(operator);
  }
}

/** What `$elemMatch` and `$pull` take: a condition on the element, or a filter on its fields. */
export function requireElementFilter(given: unknown): void {
  const isCondition = !isFields(given) || Object.keys(given).some((key) => key[0] === "$" && !LOGICAL.includes(key));
  if (isCondition) requireCondition(given);
  else requireFilter(given);
}

function listFor(operator: string, operand: unknown): unknown[] {
  if (!Array.isArray(operand)) throw new PlainError(`${operator} takes a list.`);
  return operand;
}

function unknownOperator(name: string): PlainError {
  const known = [...PLAIN, ...LISTS, "$not", "$elemMatch", ...LOGICAL].join(", ");
  return new PlainError(`A filter cannot use "${name.slice(0, 64)}" there. Its operators are ${known}.`);
}
