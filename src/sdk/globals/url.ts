import { bindParams, URLSearchParams } from "./search-params.ts";
import { ask, wellFormed } from "./support.ts";

type Settable = "protocol" | "username" | "password" | "host" | "hostname" | "port" | "pathname" | "search" | "hash";
type Parts = Record<Settable | "href" | "origin", string>;

function tryParse(input: string | URL, base?: string | URL): Parts | null {
  return ask("url.parse", { input: wellFormed(input), base: base === undefined ? undefined : wellFormed(base) });
}

function orInvalid(parts: Parts | null): Parts {
  // The address is left out of the message: it may hold a key, and errors are logged.
  if (!parts) throw Object.assign(new TypeError("Invalid URL"), { code: "ERR_INVALID_URL" });
  return parts;
}

/** A WHATWG URL. The host's parser does all the parsing, so a module and `utils.request` read an address alike. */
export class URL {
  #parts: Parts;
  #params: URLSearchParams | undefined;

  constructor(input: string | URL, base?: string | URL) {
    this.#parts = orInvalid(tryParse(input, base));
  }

  static canParse(input: string | URL, base?: string | URL): boolean {
    return tryParse(input, base) !== null;
  }

  static parse(input: string | URL, base?: string | URL): URL | null {
    return URL.canParse(input, base) ? new URL(input, base) : null;
  }

  get origin(): string {
    return this.#parts.origin;
  }

  get href(): string {
    return this.#parts.href;
  }
  set href(value: string) {
    this.#parts = orInvalid(tryParse(value));
    this.#bindParams();
  }

  get protocol(): string {
    return this.#parts.protocol;
  }
  set protocol(value: string) {
    this.#set("protocol", value);
  }

  get username(): string {
    return this.#parts.username;
  }
  set username(value: string) {
    this.#set("username", value);
  }

  get password(): string {
    return this.#parts.password;
  }
  set password(value: string) {
    this.#set("password", value);
  }

  get host(): string {
    return this.#parts.host;
  }
  set host(value: string) {
    this.#set("host", value);
  }

  get hostname(): string {
    return this.#parts.hostname;
  }
  set hostname(value: string) {
    this.#set("hostname", value);
  }

  get port(): string {
    return this.#parts.port;
  }
  set port(value: string) {
    this.#set("port", value);
  }

  get pathname(): string {
    return this.#parts.pathname;
  }
  set pathname(value: string) {
    this.#set("pathname", value);
  }

  get search(): string {
    return this.#parts.search;
  }
  set search(value: string) {
    this.#set("search", value);
    this.#bindParams();
  }

  get hash(): string {
    return this.#parts.hash;
  }
  set hash(value: string) {
    this.#set("hash", value);
  }

  get searchParams(): URLSearchParams {
    if (!this.#params) {
      this.#params = new URLSearchParams();
      this.#bindParams();
    }
    return this.#params;
  }

  get [Symbol.toStringTag](): string {
    return "URL";
  }

  toString(): string {
    return this.href;
  }

  toJSON(): string {
    return this.href;
  }

  #set(part: Settable, value: string): void {
    this.#parts = orInvalid(ask("url.set", { href: this.href, part, value: wellFormed(value) }));
  }

  #bindParams(): void {
    if (this.#params) bindParams(this.#params, this.search, (query) => this.#set("search", query));
  }
}
