import { ask, wellFormed } from "./support.ts";

type Pair = [name: string, value: string];
type Init = string | Iterable<Iterable<string>> | Record<string, string>;

interface State {
  pairs: Pair[];
  onChange?: (query: string) => void;
}

// Kept outside the class so that a URL can reach its parameters' state while modules cannot.
const states = /* @__PURE__ */ new WeakMap<URLSearchParams, State>();

function stateOf(params: URLSearchParams): State {
  const state = states.get(params);
  if (!state) throw new TypeError("This method needs a URLSearchParams");
  return state;
}

/** Makes `params` mirror a URL's query, and report its own changes to that URL. */
export function bindParams(params: URLSearchParams, search: string, onChange: (query: string) => void): void {
  states.set(params, { pairs: pairsOf(search), onChange });
}

function pairsOf(init: Init): Pair[] {
  if (typeof init !== "object" || init === null) return init === "" ? [] : ask("query.parse", wellFormed(init));
  const entries = Symbol.iterator in init ? [...init] : Object.entries(init);
  return entries.map((entry) => {
    const pair = typeof entry === "object" ? [...entry] : [];
    if (pair.length !== 2) throw new TypeError("Each query pair must be [name, value]");
    return [wellFormed(pair[0]), wellFormed(pair[1])];
  });
}

function change(params: URLSearchParams, edit: (pairs: Pair[]) => unknown): void {
  const state = stateOf(params);
  edit(state.pairs);
  state.onChange?.(params.toString());
}

function keep(params: URLSearchParams, wanted: (pair: Pair) => boolean): void {
  const state = stateOf(params);
  state.pairs = state.pairs.filter(wanted);
  state.onChange?.(params.toString());
}

function matcher(name: string, value?: string): (pair: Pair) => boolean {
  const wantedName = wellFormed(name);
  const wantedValue = value === undefined ? undefined : wellFormed(value);
  return (pair) => pair[0] === wantedName && (wantedValue === undefined || pair[1] === wantedValue);
}

function formEncode(text: string): string {
  return encodeURIComponent(text).replace(/%20|[!'()~]/g, (found) =>
    found === "%20" ? "+" : `%${found.charCodeAt(0).toString(16).toUpperCase()}`,
  );
}

/** The name and value pairs of a query string or a form. */
export class URLSearchParams {
  constructor(init: Init = "") {
    states.set(this, { pairs: pairsOf(init) });
  }

  get size(): number {
    return stateOf(this).pairs.length;
  }

  append(name: string, value: string): void {
    change(this, (pairs) => pairs.push([wellFormed(name), wellFormed(value)]));
  }

  delete(name: string, value?: string): void {
    const matches = matcher(name, value);
    keep(this, (pair) => !matches(pair));
  }

  get(name: string): string | null {
    return stateOf(this).pairs.find(matcher(name))?.[1] ?? null;
  }

  getAll(name: string): string[] {
    const { pairs } = stateOf(this);
    return pairs.filter(matcher(name)).map((pair) => pair[1]);
  }

  has(name: string, value?: string): boolean {
    return stateOf(this).pairs.some(matcher(name, value));
  }

  set(name: string, value: string): void {
    const matches = matcher(name);
    const first = stateOf(this).pairs.find(matches);
    if (first) {
      first[1] = wellFormed(value);
      keep(this, (pair) => pair === first || !matches(pair));
    } else this.append(name, value);
  }

  sort(): void {
    change(this, (pairs) => pairs.sort(([a], [b]) => Number(a > b) - Number(a < b)));
  }

  forEach(visit: (value: string, name: string, params: URLSearchParams) => void, thisArg?: unknown): void {
    for (const [name, value] of this) visit.call(thisArg, value, name, this);
  }

  *entries(): IterableIterator<Pair> {
    // By position, because the pairs may change while they are being walked.
    for (let index = 0; ; index++) {
      const pair = stateOf(this).pairs[index];
      if (!pair) return;
      yield [...pair];
    }
  }

  *keys(): IterableIterator<string> {
    for (const [name] of this) yield name;
  }

  *values(): IterableIterator<string> {
    for (const [, value] of this) yield value;
  }

  [Symbol.iterator](): IterableIterator<Pair> {
    return this.entries();
  }

  get [Symbol.toStringTag](): string {
    return "URLSearchParams";
  }

  toString(): string {
    const { pairs } = stateOf(this);
    return pairs.map((pair) => pair.map(formEncode).join("=")).join("&");
  }
}
