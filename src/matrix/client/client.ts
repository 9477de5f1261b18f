import { LogService, MatrixClient } from "matrix-bot-sdk";
import type { Dispatcher } from "undici";
import type * as z from "zod";
import { type Content, RequestFailure } from "../homeserver.ts";
import { type Answer, isRevoked, jsonOf, SoftLogout, shaped } from "./answers.ts";
import { type Bounds, exchange } from "./transport.ts";

type Query = Record<string, string | number | boolean | string[] | null | undefined>;

interface Call extends Bounds {
  query?: Query | null;
  body?: object | null;
  /** The type of a body of bytes. Any other body is sent as JSON. */
  contentType?: string | undefined;
  /** A connection pool to use instead of the client's own, such as one that follows redirects. */
  connections?: Dispatcher;
}

/** An access token that may be replaced when the homeserver refuses it. */
export interface TokenSource {
  readonly accessToken: string;
  /** Resolves to whether there is now a newer token than `refused`. */
  renew(refused: string, failure: RequestFailure): Promise<boolean>;
}

// More than one, as another request may rotate the token again while this one is on its way.
const MOST_RENEWALS = 2;

// matrix-bot-sdk logs to the console, which bypasses the masking of secrets, so it is silenced. Failures are thrown,
// and logged where they are caught.
const quiet = (): void => {};
LogService.setLogger({ trace: quiet, debug: quiet, info: quiet, warn: quiet, error: quiet });

/** A template tag for a path under `/_matrix`, in which each value stays one segment. */
export function endpoint(parts: TemplateStringsArray, ...values: string[]): string {
  return `/_matrix${String.raw(parts, ...values.map((value) => encodeURIComponent(segment(value))))}`;
}

/** A value that is safe as one segment of a path. The library escapes its arguments, but a URL still resolves "..". */
export function segment(value: string): string {
  if (/^\.{0,2}$/.test(value)) throw new RequestFailure("refused", `"${value}" is not a Matrix identifier`);
  return value.toWellFormed();
}

/**
 * matrix-bot-sdk's client on Keymoji's own transport: each request is one attempt, bounded in time and size, that fails
 * with a `RequestFailure`. The library's sync loop is never started, as it saves its sync token before the events are
 * stored.
 */
export class Client extends MatrixClient {
  readonly #connections: Dispatcher;
  readonly #tokens: TokenSource;

  /** `token` is empty before signing in. With an application service's token, `actsAs` says for whom it speaks. */
  constructor(
    connections: Dispatcher,
    homeserverUrl: string,
    token: string | TokenSource = "",
    readonly actsAs?: { userId: string; deviceId?: string | undefined },
  ) {
    super(homeserverUrl.replace(/\/+$/, ""), "");
    this.#connections = connections;
    this.#tokens = typeof token === "string" ? { accessToken: token, renew: async () => false } : token;
    Object.defineProperty(this, "accessToken", { get: () => this.#tokens.accessToken, enumerable: false });
  }

  /** Spares the library the request with which it would find out whose token it has. */
  signedInAs(userId: string): this {
    this.getUserId = async () => userId;
    return this;
  }

  async call<T>(schema: z.ZodType<T>, method: string, path: string, call: Call = {}): Promise<T> {
    return shaped(schema, jsonOf(await this.answer(method, path, call)));
  }

  // All of the library's methods call this. It is overridden instead of using `setRequestFn`, which would be shared by
  // every client in the process, and would lose the Retry-After header.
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
    return jsonOf(await this.answer(method, path, { query, body, contentType, timeoutMs: timeoutMs ?? undefined }));
  }

  /** The answer as it came, whatever its status, unless the token is refused and cannot be renewed. */
  async answer(method: string, path: string, call: Call = {}): Promise<Answer> {
    for (let renewals = 0; ; renewals++) {
      const token = this.#tokens.accessToken;
      const answer = await this.#exchange(method, path, call);
      const refusal = token ? tokenRefusal(answer) : undefined;
      if (!refusal) return answer;
      if (renewals === MOST_RENEWALS && refusal instanceof SoftLogout)
        throw new RequestFailure("unavailable", "each new access token has expired before its use");
      if (renewals === MOST_RENEWALS || !(await this.#tokens.renew(token, refusal))) throw refusal;
    }
  }

  #exchange(method: string, path: string, call: Call): Promise<Answer> {
    const { body, contentType, connections = this.#connections, timeoutMs, maxBytes, signal } = call;
    const { actsAs } = this;
    const query = actsAs ? { ...call.query, user_id: actsAs.userId, device_id: actsAs.deviceId } : call.query;
    const url = new URL(this.homeserverUrl + path + (query ? searchOf(query) : ""));
    const headers: Record<string, string> = {};
    const token = this.#tokens.accessToken;
    if (token) headers.authorization = `Bearer ${token}`;
    if (body) headers["content-type"] = contentType ?? "application/json";
    const payload = body instanceof Uint8Array ? body : body ? JSON.stringify(body) : undefined;
    return exchange(connections, { method, url, headers, body: payload, timeoutMs, maxBytes, signal });
  }
}

function searchOf(query: Query): string {
  let search = "";
  for (const name in query) {
    const given = query[name] ?? [];
    for (const value of Array.isArray(given) ? given : [given])
      search += `${search ? "&" : "?"}${name}=${encodeURIComponent(String(value).toWellFormed())}`;
  }
  return search;
}

function tokenRefusal(answer: Answer): RequestFailure | undefined {
  try {
    if (answer.status === 401) jsonOf(answer);
  } catch (error) {
    if (error instanceof RequestFailure && isRevoked(error)) return error;
  }
  return undefined;
}
