const CUSTOM = /* @__PURE__ */ Symbol.for("nodejs.util.inspect.custom");

const quoted = (text: string): string =>
  `'${JSON.stringify(text).slice(1, -1).replace(/\\"/g, '"').replace(/'/g, "\\'")}'`;

function describe(value: unknown, depth: number, parents: unknown[]): string {
  if (typeof value === "string") return quoted(value);
  if (typeof value === "bigint") return `${value}n`;
  if (typeof value === "function") return value.name ? `[Function: ${value.name}]` : "[Function (anonymous)]";
  if (typeof value !== "object" || value === null) return Object.is(value, -0) ? "-0" : String(value);
  if (parents.includes(value)) return "[Circular]";
  const custom: unknown = Reflect.get(value, CUSTOM);
  const shown: unknown = typeof custom === "function" ? custom.call(value, depth, { depth }, inspect) : value;
  if (shown !== value) return typeof shown === "string" ? shown : describe(shown, depth, [...parents, value]);
  if (value instanceof Date) return value.toJSON() ?? "Invalid Date";
  if (value instanceof RegExp || value instanceof Error) return String(value);
  const kind: string = value.constructor?.name ?? "Object";
  if (depth < 0) return `[${kind}]`;
  const inner = (member: unknown): string => describe(member, depth - 1, [...parents, value]);
  const listed = (open: string, members: string[], close: string): string =>
    members.length > 0 ? `${open} ${members.join(", ")} ${close}` : open + close;
  if (Array.isArray(value)) return listed("[", value.map(inner), "]");
  if (value instanceof Set) return listed(`Set(${value.size}) {`, [...value].map(inner), "}");
  if (value instanceof Map) {
    const pairs = [...value].map((pair) => pair.map(inner).join(" => "));
    return listed(`Map(${value.size}) {`, pairs, "}");
  }
  const fields = Object.entries(value).map(
    ([key, member]) => `${/^[a-z_]\w*$/i.test(key) ? key : quoted(key)}: ${inner(member)}`,
  );
  return listed(kind === "Object" ? "{" : `${kind} {`, fields, "}");
}

function inspectValue(value: unknown, options?: { depth?: number | null }): string {
  return describe(value, options?.depth === null ? Infinity : (options?.depth ?? 2), []);
}

/** A value as text for people, on one line. */
export const inspect: typeof inspectValue & { custom: symbol } = /* @__PURE__ */ Object.assign(inspectValue, {
  custom: CUSTOM,
});

function fill(mark: string, value: unknown): string {
  if (mark === "%c") return "";
  if (mark === "%j") return String(JSON.stringify(value));
  if (mark === "%o" || mark === "%O" || typeof value === "bigint") return inspect(value);
  if (mark === "%d") return String(Number(value));
  if (mark === "%i") return String(Number.parseInt(String(value), 10));
  if (mark === "%f") return String(Number.parseFloat(String(value)));
  const isPlain = Array.isArray(value) || value?.toString === Object.prototype.toString;
  return isPlain ? inspect(value, { depth: 0 }) : String(value);
}

/** Fills `%s` and its kin in the first value, and adds the values that are left. */
export function format(...values: unknown[]): string {
  const [first, ...rest] = values;
  const next = (mark: string): string => (mark === "%%" ? "%" : rest.length > 0 ? fill(mark, rest.shift()) : mark);
  const all = typeof first === "string" && rest.length > 0 ? [first.replace(/%[sdifjoOc%]/g, next), ...rest] : values;
  return all.map((value) => (typeof value === "string" ? value : inspect(value))).join(" ");
}
