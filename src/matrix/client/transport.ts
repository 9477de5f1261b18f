import { Agent, type Dispatcher } from "undici";
import { codeOf, messageOf } from "../../base/errors.ts";
import { MIB } from "../../config/schema.ts";
import { RequestFailure } from "../homeserver.ts";
import type { Answer } from "./answers.ts";

export interface Bounds {
  /** How long the server may stay silent, before its answer or in the middle of it. */
  timeoutMs?: number | undefined;
  maxBytes?: number | undefined;
  signal?: AbortSignal | undefined;
}

interface Exchange extends Bounds {
  method: string;
  url: URL;
  headers?: Record<string, string>;
  body?: string | Uint8Array | undefined;
}

const TIMEOUT_MS = 20_000;
const MAX_BYTES = 16 * MIB;

/** A pool of kept-alive connections. When `lifetime` aborts, it ends every request and takes no more. */
export function openConnections(lifetime: AbortSignal): Dispatcher {
  const agent = new Agent({ keepAliveTimeout: 30_000, headersTimeout: 0, bodyTimeout: 0, autoSelectFamily: true });
  const close = (): void => void agent.destroy();
  if (lifetime.aborted) close();
  else lifetime.addEventListener("abort", close, { once: true });
  return agent;
}

/** One HTTP request. Fails as `unavailable` unless a whole answer comes back, whatever its status. */
export async function exchange(connections: Dispatcher, request: Exchange): Promise<Answer> {
  const { method, url, headers, body, signal, timeoutMs = TIMEOUT_MS, maxBytes = MAX_BYTES } = request;
  const attempt = new AbortController();
  const stop = (): void => attempt.abort(new Error("the request was called off"));
  const silence = setTimeout(() => attempt.abort(new Error(`no answer in ${timeoutMs / 1000} s`)), timeoutMs);
  signal?.addEventListener("abort", stop);
  try {
    signal?.throwIfAborted();
    const response = await new Promise<Dispatcher.ResponseData>((resolve, reject) => {
      // undici notices an abort only once it has a connection.
      attempt.signal.addEventListener("abort", () => reject(attempt.signal.reason));
      const target = { origin: url.origin, path: url.pathname + url.search };
      const sent = { method, headers: { "user-agent": "Keymoji", ...headers }, body, signal: attempt.signal };
      connections.request({ ...target, ...sent }).then(resolve, reject);
    });
    const chunks: Buffer[] = [];
    let size = 0;
    for await (const chunk of response.body as AsyncIterable<Buffer>) {
      size += chunk.length;
      if (size > maxBytes) throw new Error(`the answer is larger than ${maxBytes} bytes`);
      chunks.push(chunk);
      silence.refresh();
    }
    return { status: response.statusCode, headers: response.headers, body: Buffer.concat(chunks, size) };
  } catch (error) {
    // A failure to connect on several addresses has a code and no message.
    throw new RequestFailure("unavailable", messageOf(error) || (codeOf(error) ?? "the connection failed"));
  } finally {
    clearTimeout(silence);
    signal?.removeEventListener("abort", stop);
  }
}
