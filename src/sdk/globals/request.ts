import { AbortSignal } from "./abort.ts";
import { Body, contentIn } from "./body.ts";
import { Content } from "./content.ts";
import { Headers, type HeadersInit } from "./headers.ts";
import { URL } from "./url.ts";

type Redirect = "follow" | "manual" | "error";

export interface RequestInit {
  method?: string;
  headers?: HeadersInit;
  body?: unknown;
  redirect?: Redirect;
  signal?: AbortSignal | null;
}

/** An HTTP request, for `fetch`. A browser's options for caches, cookies and origins are taken, and mean nothing. */
export class Request extends Body {
  // Getters, as in a browser: packages spread a request, or use one as the options of another.
  readonly #parts: { url: string; method: string; redirect: Redirect; signal: AbortSignal };

  constructor(input: Request | URL | string, options?: RequestInit | null) {
    const init = options ?? {};
    const base = input instanceof Request ? input : undefined;
    const url = base?.url ?? URL.parse(`${input}`)?.href;
    if (url === undefined)
      throw new TypeError('The address must be a whole URL that starts with "https://" or "http://"');
    const method = `${init.method ?? base?.method ?? "GET"}`.toUpperCase();
    const redirect = init.redirect ?? base?.redirect ?? "follow";
    if (!["follow", "manual", "error"].includes(redirect))
      throw new TypeError('redirect must be "follow", "manual" or "error"');
    const content = Content.from(init.body) ?? (base && contentIn(base)?.take());
    if (content && (method === "GET" || method === "HEAD"))
      throw new TypeError(`A ${method} request cannot have a body; set the method to POST`);
    super(content, new Headers(init.headers ?? base?.headers));
    const signal = (init.signal === undefined ? base?.signal : init.signal) ?? new AbortSignal();
    this.#parts = { url, method, redirect, signal };
  }

  get url(): string {
    return this.#parts.url;
  }

  get method(): string {
    return this.#parts.method;
  }

  get redirect(): Redirect {
    return this.#parts.redirect;
  }

  get signal(): AbortSignal {
    return this.#parts.signal;
  }

  clone(): Request {
    return new Request(this, { body: contentIn(this)?.clone() });
  }

  get [Symbol.toStringTag](): string {
    return "Request";
  }
}
