type Pair = [name: string, value: string];
export type HeadersInit = Iterable<Iterable<string>> | Record<string, string>;

function nameOf(name: string): string {
  if (!/^[\w!#$%&'*+.^`|~-]+$/.test(name))
    throw new TypeError("A header's name is empty or holds a character that HTTP forbids, such as a space or a colon");
  return `${name}`.toLowerCase();
}

function checked(name: string, value: string): string {
  const text = `${value}`.replace(/^[\t\n\r ]+|[\t\n\r ]+$/g, "");
  // The value is left out of the message: it may be a key, and errors are logged.
  if (/[\0\r\n\u0100-\uFFFF]/.test(text))
    throw new TypeError(`The header ${name} holds a line break or another character that HTTP forbids; encode it`);
  return text;
}

/** The headers of a request or a response. Names are in lower case, and in order. */
export class Headers {
  readonly #values = new Map<string, string[]>();

  constructor(init: HeadersInit = []) {
    if (typeof init !== "object" || init === null) throw new TypeError("Headers are an object, or a list of pairs");
    for (const entry of Symbol.iterator in init ? init : Object.entries(init)) {
      const pair = typeof entry === "object" ? [...entry] : [];
      if (pair.length !== 2) throw new TypeError("Each header must be [name, value]");
      this.append(...(pair as Pair));
    }
  }

  append(name: string, value: string): void {
    const key = nameOf(name);
    this.#values.set(key, [...(this.#values.get(key) ?? []), checked(key, value)]);
  }

  set(name: string, value: string): void {
    this.#values.set(nameOf(name), [checked(name, value)]);
  }

  delete(name: string): void {
    this.#values.delete(nameOf(name));
  }

  get(name: string): string | null {
    const key = nameOf(name);
    return this.#values.get(key)?.join(key === "cookie" ? "; " : ", ") ?? null;
  }

  getSetCookie(): string[] {
    return [...(this.#values.get("set-cookie") ?? [])];
  }

  has(name: string): boolean {
    return this.#values.has(nameOf(name));
  }

  forEach(visit: (value: string, name: string, headers: Headers) => void, thisArg?: unknown): void {
    for (const [name, value] of this) visit.call(thisArg, value, name, this);
  }

  entries(): IterableIterator<Pair> {
    const valuesOf = (name: string): string[] => (name === "set-cookie" ? this.getSetCookie() : [this.get(name) ?? ""]);
    const names = [...this.#values.keys()].sort();
    return names.flatMap((name) => valuesOf(name).map((value): Pair => [name, value])).values();
  }

  keys(): IterableIterator<string> {
    return Array.from(this, ([name]) => name).values();
  }

  values(): IterableIterator<string> {
    return Array.from(this, ([, value]) => value).values();
  }

  [Symbol.iterator](): IterableIterator<Pair> {
    return this.entries();
  }

  get [Symbol.toStringTag](): string {
    return "Headers";
  }
}
