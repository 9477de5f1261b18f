import { Blob, File } from "./blob.ts";
import { wellFormed } from "./support.ts";

type Value = string | File;
type Entry = [name: string, value: Value];

function entryOf(name: string, value: unknown, filename?: string): Entry {
  if (!(value instanceof Blob)) return [wellFormed(name), wellFormed(value)];
  const isKept = value instanceof File && filename === undefined;
  return [wellFormed(name), isKept ? value : new File([value], filename ?? "blob", { type: value.type })];
}

/** The fields and files of a form. As a body, it is sent as multipart/form-data. */
export class FormData {
  #entries: Entry[] = [];

  append(name: string, value: unknown, filename?: string): void {
    this.#entries.push(entryOf(name, value, filename));
  }

  set(name: string, value: unknown, filename?: string): void {
    const entry = entryOf(name, value, filename);
    const first = this.#entries.findIndex(([other]) => other === entry[0]);
    this.delete(name);
    this.#entries.splice(first < 0 ? this.#entries.length : first, 0, entry);
  }

  delete(name: string): void {
    this.#entries = this.#entries.filter(([other]) => other !== wellFormed(name));
  }

  get(name: string): Value | null {
    return this.getAll(name)[0] ?? null;
  }

  getAll(name: string): Value[] {
    return this.#entries.filter(([other]) => other === wellFormed(name)).map(([, value]) => value);
  }

  has(name: string): boolean {
    return this.get(name) !== null;
  }

  forEach(visit: (value: Value, name: string, form: FormData) => void, thisArg?: unknown): void {
    for (const [name, value] of this) visit.call(thisArg, value, name, this);
  }

  entries(): IterableIterator<Entry> {
    return this.#entries.map((entry): Entry => [...entry]).values();
  }

  keys(): IterableIterator<string> {
    return this.#entries.map(([name]) => name).values();
  }

  values(): IterableIterator<Value> {
    return this.#entries.map(([, value]) => value).values();
  }

  [Symbol.iterator](): IterableIterator<Entry> {
    return this.entries();
  }

  get [Symbol.toStringTag](): string {
    return "FormData";
  }
}
