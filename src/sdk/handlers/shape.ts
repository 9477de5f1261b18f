/** What a JSON value must be: equal to this, matching this pattern, or holding at least these keys. */
export type Shape = null | boolean | number | string | RegExp | readonly Shape[] | { readonly [path: string]: Shape };

export function fitsShape(value: unknown, shape: Shape): boolean {
  if (shape instanceof RegExp) return typeof value === "string" && value.search(shape) >= 0;
  if (typeof shape !== "object" || shape === null) return value === shape;
  if (Array.isArray(shape)) {
    return (
      Array.isArray(value) &&
      value.length === shape.length &&
      shape.every((item, index) => fitsShape(value[index], item))
    );
  }
  const fits = ([path, inner]: [string, Shape]): boolean =>
    valuesAt(value, path.replace(/\[(\d+)\]/g, ".$1").split(".")).some((found) => fitsShape(found, inner));
  return typeof value === "object" && value !== null && Object.entries(shape).every(fits);
}

// Matrix keys hold dots themselves, as "m.relates_to" does, so every way of cutting the path is tried.
function valuesAt(value: unknown, parts: string[]): unknown[] {
  if (parts.length === 0) return [value];
  if (typeof value !== "object" || value === null) return [];
  return parts.flatMap((_, index) => {
    const key = parts.slice(0, index + 1).join(".");
    return Object.hasOwn(value, key) ? valuesAt((value as Record<string, unknown>)[key], parts.slice(index + 1)) : [];
  });
}
