import { LogService, MatrixClient } from "matrix-bot-sdk";
import type { Dispatcher } from "undici";
import type * as z from "zod";
import { type Content, RequestFailure } from "../homeserver.ts";
import { jsonOf, shaped } from "./answers.ts";
import { type Bounds, exchange } from "./transport.ts";

type Query = Record<string, string | number | boolean | string[] | null | undefined>;

interface Call extends Bounds {
  query?: Query | null;
  body?: object | null;
  /** The type of a body of bytes. Any other body is sent as JSON. */
  contentType?: string | undefined;
}

// The SDK writes to the console, past the masking of secrets. Failures are thrown, and logged by those who catch them.
const quiet = (): void => {};
LogService.setLogger({ trace: quiet, debug: quiet, info: quiet, warn: quiet, error: quiet });

/** A template tag for a path under `/_matrix`, in which each value stays one segment. */
export function endpoint(parts: TemplateStringsArray, ...values: string[]): string {
  const segments = values.map((value) => {
    if (/^\.{0,2}$/.test(value)) throw new RequestFailure("refused", `"${value}" is not a Matrix identifier`);
    return encodeURIComponent(value.toWellFormed());
  });
  return `/_matrix${String.raw(parts, ...segments)}`;
}

/**
 * The SDK's client on Keymoji's own transport: each request is one attempt, bounded in time and size, that fails with
 * a `RequestFailure`. The SDK's sync loop is never started, as it saves its token before the events are safe.
 */
export class Client extends MatrixClient {
  readonly #connections: Dispatcher;

  /** `accessToken` is empty before signing in. */
  constructor(connections: Dispatcher, homeserverUrl: string, accessToken = "") {
    super(homeserverUrl.replace(/\/+$/, ""), accessToken);
    this.#connections = connections;
  }

  async call<T>(schema: z.ZodType<T>, method: string, path: string, call: Call = {}): Promise<T> {
    return shaped(schema, await this.#request(method, path, call));
  }

  // The SDK's methods all come through here. Its `setRequestFn` would be shared by every client in the process, and
  // would lose the Retry-After header.
  override async doRequest(
    method: string,
    path: string,
    query?: Query | null,
    body?: object | null,
    timeoutMs?: number | null,
    raw = false,
    contentType?: string,
  ): Promise<Content> {
    if (raw) throw new RequestFailure("refused", `${path} must be fetched with a limit on its size`);
    return this.#request(method, path, { query, body, contentType, timeoutMs: timeoutMs ?? undefined });
  }

  async #request(method: string, path: string, { query, body, contentType, ...bounds }: Call): Promise<Content> {
    const url = new URL(this.homeserverUrl + path);
    for (const [name, values] of Object.entries(query ?? {})) {
      for (const value of [values ?? []].flat()) url.searchParams.append(name, String(value));
    }
    const headers: Record<string, string> = {};
    if (this.accessToken) headers.authorization = `Bearer ${this.accessToken}`;
    if (body) headers["content-type"] = contentType ?? "application/json";
    const payload = body instanceof Uint8Array ? body : body ? JSON.stringify(body) : undefined;
    return jsonOf(await exchange(this.#connections, { method, url, headers, body: payload, ...bounds }));
  }
}
