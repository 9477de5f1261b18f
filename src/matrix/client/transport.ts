import { type Dispatcher, interceptors } from "undici";
import { certificateProblem } from "../../base/certificates.ts";
import { codeOf, messageOf, PlainError } from "../../base/errors.ts";
import { proxyAwareAgent, proxyProblem, proxyRefusal } from "../../base/proxy.ts";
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
  const agent = proxyAwareAgent({
    keepAliveTimeout: 30_000,
    headersTimeout: 0,
    bodyTimeout: 0,
    autoSelectFamily: true,
  });
  const close = (): void => void agent.destroy();
  if (lifetime.aborted) close();
  else lifetime.addEventListener("abort", close, { once: true });
  return agent;
}

/** The same connections, following redirects. undici does not send the token on to another origin. */
export function followingRedirects(connections: Dispatcher): Dispatcher {
  return connections.compose(interceptors.redirect({ maxRedirections: 5 }));
}

/** One HTTP request. Fails as `unavailable` unless a whole answer comes back, whatever its status. */
export function exchange(connections: Dispatcher, request: Exchange): Promise<Answer> {
  const { method, url, headers, body, signal, timeoutMs = TIMEOUT_MS, maxBytes = MAX_BYTES } = request;
  // undici's `request` would make a stream and abort signals for each answer, which cost more than the request itself.
  return new Promise((resolve, reject) => {
    const chunks: Buffer[] = [];
    let size = 0;
    let status = 0;
    let received: Answer["headers"] = {};
    let attempt: Dispatcher.DispatchController | undefined;
    let failure: Error | undefined;
    const silence = setTimeout(() => giveUp(new Error(`no answer in ${timeoutMs / 1000} s`)), timeoutMs);
    const callOff = (): void => giveUp(new Error("the request was called off"));

    function end(): void {
      clearTimeout(silence);
      signal?.removeEventListener("abort", callOff);
    }
    function fail(error: unknown): void {
      end();
      reject(failureOf(error));
    }
    function giveUp(error: Error): void {
      failure = error;
      fail(error);
      attempt?.abort(error);
    }

    const handler: Dispatcher.DispatchHandler = {
      onRequestStart(controller) {
        attempt = controller;
        // A request can be aborted only once it has a connection, so an earlier timeout or abort takes effect here.
        if (failure) controller.abort(failure);
      },
      onResponseStart(_, code, fields) {
        status = code;
        received = fields;
      },
      onResponseData(_, chunk) {
        size += chunk.length;
        if (size > maxBytes) return giveUp(new Error(`the answer is larger than ${maxBytes} bytes`));
        chunks.push(chunk);
        silence.refresh();
      },
      onResponseEnd() {
        end();
        resolve({ status, headers: received, body: Buffer.concat(chunks) });
      },
      onResponseError: (_, error) => fail(error),
    };
    try {
      signal?.throwIfAborted();
      signal?.addEventListener("abort", callOff);
      const path = url.pathname + url.search;
      const fields = { "user-agent": "Keymoji", ...headers };
      connections.dispatch({ origin: url.origin, path, method, headers: fields, body }, handler);
    } catch (error) {
      fail(error);
    }
  });
}

/**
 * The cause and the remedy, if a request failed over a certificate or the outgoing proxy. Advice to check the server's
 * address would then mislead.
 */
export function connectionProblem(error: unknown): string | undefined {
  const cause = error instanceof RequestFailure ? error.cause : error;
  // `proxyFor` throws a `PlainError` for a variable that it cannot use.
  return cause instanceof PlainError ? cause.message : (certificateProblem(cause) ?? proxyProblem(cause));
}

function failureOf(error: unknown): RequestFailure {
  // A failure to connect on several addresses has a code and no message.
  const plain = messageOf(error) || (codeOf(error) ?? "the connection failed");
  // A proxy's 502 tells of an outage, as a reverse proxy's does. Its other statuses are not about the homeserver.
  const status = proxyRefusal(error) ?? 0;
  const reason = connectionProblem(error) ?? plain;
  return Object.assign(new RequestFailure("unavailable", reason, status >= 500 ? { status } : {}), { cause: error });
}
