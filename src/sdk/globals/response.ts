import { Body, contentIn } from "./body.ts";
import { Content } from "./content.ts";
import { Headers, type HeadersInit } from "./headers.ts";
import { TextEncoder } from "./text.ts";
import { URL } from "./url.ts";

interface ResponseInit {
  status?: number;
  statusText?: string;
  headers?: HeadersInit;
}

interface Head {
  status: number;
  statusText: string;
  url: string;
  redirected: boolean;
  type: "default" | "basic" | "error";
}

const heads = /* @__PURE__ */ new WeakMap<Response, Head>();
const headOf = (response: Response): Head => heads.get(response) as Head;

/** Whether a response with this status never has a body. */
export const isBodiless = (status: number): boolean => [101, 103, 204, 205, 304].includes(status);

/** A response with a head that the constructor cannot give. */
export function responseWith(head: Head, headers: HeadersInit, content: Content | undefined): Response {
  const response = new Response(content, { headers });
  heads.set(response, head);
  return response;
}

/** An HTTP response, as `fetch` gives it. */
export class Response extends Body {
  constructor(body?: unknown, init?: ResponseInit | null) {
    const status = Number(init?.status ?? 200);
    if (!(status >= 200 && status <= 599)) throw new RangeError("A response's status must be from 200 to 599");
    const content = Content.from(body);
    if (content && isBodiless(status)) throw new TypeError(`A response with status ${status} cannot have a body`);
    super(content, new Headers(init?.headers));
    heads.set(this, { status, statusText: `${init?.statusText ?? ""}`, url: "", redirected: false, type: "default" });
  }

  static json(value: unknown, init?: ResponseInit): Response {
    const json = JSON.stringify(value);
    if (json === undefined) throw new TypeError("The value cannot be written as JSON");
    return new Response(new Content(new TextEncoder().encode(json), "application/json"), init);
  }

  static redirect(url: string | URL, status = 302): Response {
    if (![301, 302, 303, 307, 308].includes(status)) throw new RangeError(`${status} is not the status of a redirect`);
    return new Response(null, { status, headers: { location: new URL(url).href } });
  }

  static error(): Response {
    return responseWith({ status: 0, statusText: "", url: "", redirected: false, type: "error" }, [], undefined);
  }

  get status(): number {
    return headOf(this).status;
  }

  get ok(): boolean {
    return this.status >= 200 && this.status < 300;
  }

  get statusText(): string {
    return headOf(this).statusText;
  }

  get url(): string {
    return headOf(this).url;
  }

  get redirected(): boolean {
    return headOf(this).redirected;
  }

  get type(): string {
    return headOf(this).type;
  }

  clone(): Response {
    return responseWith(headOf(this), this.headers, contentIn(this)?.clone());
  }

  get [Symbol.toStringTag](): string {
    return "Response";
  }
}
