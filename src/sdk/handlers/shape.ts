/** What a JSON value must be: equal to this, matching this pattern, passing this test, or holding at least these keys. */
export type Shape =
  | null
  | boolean
  | number
  | string
  | RegExp
  | ((value: unknown) => boolean)
  | readonly Shape[]
  | { readonly [path: string]: Shape };

/** In a shape, any value at all, `null` included: `{ "content.m.relates_to": filters.exists }`. */
export function exists(value: unknown): boolean {
  return value !== undefined;
}

/**
 * Whether JSON has a shape. Its keys are paths, in which `[0]` is a list's first item, `[-1]` its last and `[*]` any:
 * `fitsShape(push, { "commits[*].author.name": /^Ann/ })`.
 */
export function fitsShape(value: unknown, shape: Shape): boolean {
  if (shape instanceof RegExp) return typeof value === "string" && value.search(shape) >= 0;
  if (typeof shape === "function") return value !== undefined && Boolean(shape(value));
  if (typeof shape !== "object" || shape === null) return value === shape;
  if (Array.isArray(shape)) {
    return (
      Array.isArray(value) &&
      value.length === shape.length &&
      shape.every((item, index) => fitsShape(value[index], item))
    );
  }
  const fits = ([path, inner]: [string, Shape]): boolean =>
    valuesAt(value, partsOf(path)).some((found) => fitsShape(found, inner));
  return typeof value === "object" && value !== null && Object.entries(shape).every(fits);
}

function partsOf(path: string): string[] {
  return path.replace(/\[(-?\d+|\*)\]/g, (_, index: string, at: number) => (at === 0 ? index : `.${index}`)).split(".");
}

// Matrix keys hold dots themselves, as "m.relates_to" does, so every way of cutting the path is tried.
function valuesAt(value: unknown, parts: string[]): unknown[] {
  if (parts.length === 0) return [value];
  if (typeof value !== "object" || value === null) return [];
  return parts.flatMap((_, index) =>
    childrenAt(value, parts.slice(0, index + 1).join(".")).flatMap((child) => valuesAt(child, parts.slice(index + 1))),
  );
}

function childrenAt(value: object, key: string): unknown[] {
  if (Array.isArray(value) && key === "*") return value;
  const own = Array.isArray(value) && /^-\d+$/.test(key) ? String(value.length + Number(key)) : key;
  return Object.hasOwn(value, own) ? [(value as Record<string, unknown>)[own]] : [];
}
