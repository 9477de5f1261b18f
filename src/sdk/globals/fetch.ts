import { currentRun } from "../context.ts";
import { toBase64 } from "./base64.ts";
import { contentIn } from "./body.ts";
import { Content } from "./content.ts";
import { Download, untilAborted } from "./download.ts";
import { Request, type RequestInit } from "./request.ts";
import { isBodiless, type Response, responseWith } from "./response.ts";
import { URL } from "./url.ts";

/** Makes an HTTP request under the checks of `utils.request`, and resolves when the response's head has come. */
export async function fetch(input: Request | URL | string, init?: RequestInit): Promise<Response> {
  const request = new Request(input, init);
  const { url, method, redirect, signal } = request;
  const run = currentRun();
  const content = contentIn(request);
  const body = content && (await untilAborted(content.readAll(), signal));
  if (signal.aborted) throw signal.reason;
  const headers = Object.fromEntries(request.headers);
  const download = new Download({ url, method, headers, redirect, base64: body && toBase64(body) }, signal, run);
  const answer = await download.send();
  const { status, statusText } = answer;
  const hasBody = method !== "HEAD" && !isBodiless(status);
  if (!hasBody) download.cancel();
  const received = hasBody ? new Content(download.whole ?? download) : undefined;
  const asked = new URL(url);
  const redirected = answer.url !== asked.origin + asked.pathname + asked.search;
  return responseWith({ status, statusText, url: answer.url, redirected, type: "basic" }, answer.headers, received);
}
