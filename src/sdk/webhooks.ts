import { UsageError } from "./errors.ts";
import { callHandler } from "./handlers/run.ts";
import { mx } from "./mx.ts";
import type { WebhookData, WebhookResult } from "./protocol.ts";
import type { Handler } from "./registry.ts";
import { listIssues } from "./schema.ts";

/** A request to a `@loader.webhook`. It never holds the route's secret. */
export interface WebhookRequest<Data = unknown> {
  readonly method: string;
  readonly query: Readonly<Record<string, string>>;
  /** Names are in lower case. Credentials and cookies are left out. */
  readonly headers: Readonly<Record<string, string>>;
  /** The body as UTF-8. */
  readonly text: string;
  /** The body's JSON, form fields or text, or with no body the query; with a `schema`, what that made of it. */
  readonly data: Data;
  /** Where to post: the room that the owner chose for this route, or else the log room. */
  readonly roomId: string | undefined;
  /** Return this to answer with a status of 200 to 299 or 400 to 599. A string is plain text, and all else JSON. */
  respond(status: number, body?: unknown): object;
}

/** Runs a webhook's handler, and resolves to the response. */
export async function serveWebhook(handler: Handler | undefined, given: WebhookData): Promise<WebhookResult> {
  const responses = new Set<unknown>();
  const respond = (status: number, body?: unknown): WebhookResult => {
    const response = resultOf(status, body);
    responses.add(response);
    return response;
  };
  const reply = await callHandler(handler, {
    async args() {
      const checked = await handler?.schema?.["~standard"].validate(given.data);
      if (checked?.issues) throw new UsageError(listIssues(checked.issues));
      const request: WebhookRequest = {
        ...given,
        data: checked ? checked.value : given.data,
        roomId: given.roomId ?? mx.logRoom,
        respond,
      };
      return [mx, request];
    },
  });
  return responses.has(reply) ? (reply as WebhookResult) : resultOf(reply === undefined ? 204 : 200, reply);
}

function resultOf(status: number, body: unknown): WebhookResult {
  if (body === undefined || typeof body === "string") return { status, text: body ?? "" };
  return { status, json: body };
}
