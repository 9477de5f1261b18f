type Fields = Record<string, unknown>;

const isFields = (value: unknown): value is Fields =>
  typeof value === "object" && value !== null && !Array.isArray(value);
const isSame = (a: unknown, b: unknown): boolean => JSON.stringify(a) === JSON.stringify(b);
const own = (fields: unknown, key: string): unknown =>
  isFields(fields) && Object.hasOwn(fields, key) ? fields[key] : undefined;

/**
 * Brings `mine` up to date with `theirs`, keeping what has been changed in it since `base`. Lists and objects are
 * changed in place, so that a reference to a part of `mine` stays good. Where both have changed one value, mine holds.
 */
export function merge(base: unknown, mine: unknown, theirs: unknown): unknown {
  if (isSame(base, theirs)) return mine;
  if (isFields(mine) && isFields(theirs)) {
    for (const key of new Set([...Object.keys(mine), ...Object.keys(theirs)])) {
      const value = merge(own(base, key), own(mine, key), own(theirs, key));
      if (value === undefined) delete mine[key];
      // Not an assignment, which would take a key named __proto__ for the prototype.
      else Object.defineProperty(mine, key, { value, writable: true, enumerable: true, configurable: true });
    }
    return mine;
  }
  if (Array.isArray(base) && Array.isArray(mine) && Array.isArray(theirs) && isSame(mine.slice(0, base.length), base)) {
    const added = mine.slice(base.length);
    // An entry is taken to be the same one only where the list has kept its length or grown.
    const kept = theirs.map((entry, at) =>
      at < base.length && theirs.length >= base.length ? merge(base[at], mine[at], entry) : entry,
    );
    mine.length = 0;
    for (const entry of kept.concat(added)) mine.push(entry);
    return mine;
  }
  return isSame(base, mine) ? theirs : mine;
}
