import type { Engine } from "./engine.ts";

interface Space {
  values: Map<string, string>;
  /** The keys of `values`, in order. */
  keys: string[];
}

/** An engine whose data lasts as long as the process. Bots in one process can share it. */
export function memoryEngine(): Engine {
  const spaces = new Map<string, Space>();
  const stored = (space: string, key: string): string | undefined => spaces.get(space)?.values.get(key);

  function put(name: string, key: string, value: string | undefined): void {
    const space: Space = spaces.get(name) ?? { values: new Map(), keys: [] };
    const { values, keys } = space;
    if (value === undefined) {
      if (values.delete(key)) keys.splice(placeOf(key, keys), 1);
    } else {
      if (!values.has(key)) keys.splice(placeOf(key, keys), 0, key);
      values.set(key, value);
    }
    if (keys.length > 0) spaces.set(name, space);
    else spaces.delete(name);
  }

  return {
    get: (space, keys) => keys.map((key) => stored(space, key)),
    scan(space, { from, to }, limit) {
      const keys = spaces.get(space)?.keys ?? [];
      const first = placeOf(from, keys);
      const found = keys.slice(first, Math.min(first + limit, placeOf(to, keys)));
      return found.map((key): [string, string] => [key, stored(space, key) ?? ""]);
    },
    commit(checks, writes) {
      if (checks.some(({ space, key, value }) => stored(space, key) !== value)) return false;
      for (const { space, key, value } of writes) put(space, key, value);
      return true;
    },
  };
}

/** How many of the keys come before `key`. */
function placeOf(key: string, keys: string[]): number {
  let [low, high] = [0, keys.length];
  while (low < high) {
    const middle = (low + high) >>> 1;
    if (isBefore(keys[middle] ?? "", key)) low = middle + 1;
    else high = middle;
  }
  return low;
}

// UTF-8 sorts by code point, and `<` does not.
function isBefore(a: string, b: string): boolean {
  let at = 0;
  while (at < a.length && a.charCodeAt(at) === b.charCodeAt(at)) at++;
  return (a.codePointAt(at) ?? -1) < (b.codePointAt(at) ?? -1);
}
