import { bodyToBase64 } from "./answer.ts";
import { fromBase64 } from "./globals/base64.ts";
import { decodeDeclared } from "./globals/charset.ts";
import { call } from "./host.ts";

export interface RequestOptions {
  /** The default is GET, or POST when there is a body. */
  method?: string;
  headers?: Record<string, string>;
  /** Added to the address, escaped. */
  query?: Record<string, string | number | boolean>;
  body?: string | Uint8Array | ArrayBuffer;
  /** Sent as a JSON body. */
  json?: unknown;
  /** Seconds or a duration; it can only shorten the owner's limit. */
  timeout?: number | string;
}

export interface HttpResponse {
  status: number;
  /** Whether the status is 200 to 299. */
  ok: boolean;
  /** The address after redirects. */
  url: string;
  /** Names are in lower case. */
  headers: Record<string, string>;
  text(): Promise<string>;
  json<T = unknown>(): Promise<T>;
  bytes(): Promise<Uint8Array>;
}

/** Makes an HTTP request to a host that `Meta.permissions` names as `net:<host>`. It may be repeated after a crash. */
export async function request(url: string | URL, options: RequestOptions = {}): Promise<HttpResponse> {
  const address = new URL(String(url));
  for (const [name, value] of Object.entries(options.query ?? {})) address.searchParams.append(name, String(value));
  const isJson = options.json !== undefined;
  const body = isJson ? JSON.stringify(options.json) : options.body;
  const headers: Record<string, string> = isJson ? { "content-type": "application/json" } : {};
  for (const [name, value] of Object.entries(options.headers ?? {})) headers[name.toLowerCase()] = value;
  const { base64, ...response } = await call("net.request", {
    url: address.href,
    method: options.method?.toUpperCase() ?? (body === undefined ? "GET" : "POST"),
    headers,
    base64: body === undefined ? undefined : bodyToBase64(body),
    timeout: options.timeout,
  });
  const text = async (): Promise<string> => decodeDeclared(fromBase64(base64), response.headers["content-type"]);
  return {
    ...response,
    ok: response.status >= 200 && response.status < 300,
    text,
    json: async () => JSON.parse(await text()),
    bytes: async () => fromBase64(base64),
  };
}
