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
    const kept = mergeEntries(base, mine, theirs);
    mine.length = 0;
    for (const entry of kept.concat(added)) mine.push(entry);
    return mine;
  }
  return isSame(base, mine) ? theirs : mine;
}

/** Their list, in which each entry that was in `base` too is still my object, wherever it has moved to. */
function mergeEntries(base: unknown[], mine: unknown[], theirs: unknown[]): unknown[] {
  const unchanged = placesBy(base, JSON.stringify);
  const [before, after] = [placesBy(base, firstField), placesBy(theirs, firstField)];
  return theirs.map((entry) => {
    const name = firstField(entry);
    // A changed entry is known by its first field, such as an id, if that tells it from all others.
    const isNamed = name !== "" && before.get(name)?.length === 1 && after.get(name)?.length === 1;
    const at = isNamed ? before.get(name)?.[0] : unchanged.get(JSON.stringify(entry))?.shift();
    return at === undefined ? entry : merge(base[at], mine[at], entry);
  });
}

function firstField(entry: unknown): string {
  return isFields(entry) ? (JSON.stringify(Object.entries(entry)[0]) ?? "") : "";
}

function placesBy(list: unknown[], nameOf: (entry: unknown) => string): Map<string, number[]> {
  const places = new Map<string, number[]>();
  for (const [at, entry] of list.entries()) {
    const name = nameOf(entry);
    places.set(name, [...(places.get(name) ?? []), at]);
  }
  return places;
}
