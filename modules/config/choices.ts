/** Every value that a schema takes, if they can be listed. */
export function choicesOf(schema: unknown): unknown[] | undefined {
  const { type, const: only, enum: listed, anyOf } = Object(schema) as Record<string, unknown>;
  if (only !== undefined) return [only];
  if (Array.isArray(listed)) return listed;
  if (type === "boolean") return [true, false];
  if (type === "null") return [null];
  const options = Array.isArray(anyOf) ? anyOf.map(choicesOf) : [undefined];
  return options.includes(undefined) ? undefined : options.flat();
}
