import { currentRun, type RunContext, withRun } from "../context.ts";
import { call } from "../host.ts";
import type { AbortSignal } from "./abort.ts";
import { fromBase64, toBase64 } from "./base64.ts";
import { contentIn } from "./body.ts";
import { Content } from "./content.ts";
import { Request, type RequestInit } from "./request.ts";
import { isBodiless, type Response, responseWith } from "./response.ts";
import type { ByteSource } from "./streams.ts";
import { URL } from "./url.ts";

let lastId = 0;

const ignore = (): void => {};

/** Makes an HTTP request under the checks of `utils.request`, and resolves when the response's head has come. */
export async function fetch(input: Request | URL | string, init?: RequestInit): Promise<Response> {
  const request = new Request(input, init);
  const { url, method, redirect, signal } = request;
  const run = currentRun();
  const content = contentIn(request);
  const body = content && (await untilAborted(content.readAll(), signal, ignore));
  if (signal.aborted) throw signal.reason;
  const id = ++lastId;
  const headers = Object.fromEntries(request.headers);
  const sending = call("net.fetch", { id, url, method, headers, redirect, base64: body && toBase64(body) });
  const answer = await untilAborted(sending.catch(asNetworkError), signal, () => {
    withRun(run, () => call("net.abort", { id }).catch(ignore));
    // The response may have been on its way already.
    sending.then(({ rest }) => rest && close(rest, run), ignore);
  });
  const { status, statusText, rest } = answer;
  const start = fromBase64(answer.base64);
  const hasBody = method !== "HEAD" && !isBodiless(status);
  if (rest && !hasBody) close(rest, run);
  const received = hasBody ? new Content(rest ? restOf(rest, start, signal, run) : start) : undefined;
  const asked = new URL(url);
  const redirected = answer.url !== asked.origin + asked.pathname + asked.search;
  return responseWith({ status, statusText, url: answer.url, redirected, type: "basic" }, answer.headers, received);
}

/** Packages tell a failure of the network from others by its class. */
function asNetworkError(error: Error): never {
  throw Object.assign(new TypeError(error.message), { stack: error.stack });
}

function close(body: string, run: RunContext): void {
  withRun(run, () => call("net.close", { body }).catch(ignore));
}

function untilAborted<T>(work: Promise<T>, signal: AbortSignal, onAbort: () => void): Promise<T> {
  return new Promise((resolve, reject) => {
    const abort = (): void => {
      reject(signal.reason);
      onAbort();
    };
    if (signal.aborted) abort();
    else signal.addEventListener("abort", abort);
    work.then(resolve, reject).then(() => signal.removeEventListener("abort", abort));
  });
}

/** A body that is still arriving. Its parts are journalled with the run that asked for it, whoever reads them. */
function restOf(body: string, start: Uint8Array, signal: AbortSignal, run: RunContext): ByteSource {
  let next = start;
  let part = 0;
  let isOpen = true;
  const end = (): void => {
    isOpen = false;
    signal.removeEventListener("abort", cancel);
  };
  const cancel = (): void => {
    if (isOpen) close(body, run);
    end();
  };
  signal.addEventListener("abort", cancel);
  async function read(): Promise<Uint8Array | undefined> {
    if (signal.aborted) throw signal.reason;
    while (next.length === 0 && isOpen) {
      const reading = withRun(run, () => call("net.read", { body, part: part++ })).catch((error: Error) => {
        end();
        return asNetworkError(error);
      });
      const { base64, isDone } = await untilAborted(reading, signal, ignore);
      if (isDone) end();
      next = fromBase64(base64);
    }
    const bytes = next;
    next = new Uint8Array();
    return bytes.length > 0 ? bytes : undefined;
  }
  return { read, cancel };
}
