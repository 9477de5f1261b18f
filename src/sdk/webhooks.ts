import { UsageError } from "./errors.ts";
import { callHandler } from "./handlers/run.ts";
import { call } from "./host.ts";
import { mx } from "./mx.ts";
import type { Mx } from "./mx-types.ts";
import type { WebhookData, WebhookInfo, WebhookResult } from "./protocol.ts";
import { type Handler, handlerNamed, nameOf } from "./registry.ts";
import { listIssues } from "./schema.ts";

/** A request to a `@loader.webhook`. It never holds the route's secret. */
export interface WebhookRequest<Data = unknown, HookData = unknown> {
  readonly method: string;
  readonly query: Readonly<Record<string, string>>;
  /** Names are in lower case. Credentials and cookies are left out. */
  readonly headers: Readonly<Record<string, string>>;
  /** The body as UTF-8. */
  readonly text: string;
  /** The body's JSON, form fields or text, or with no body the query; with a `schema`, what that made of it. */
  readonly data: Data;
  /** The webhook that was called, if `utils.createWebhook` made it. */
  readonly hook?: { readonly id: string; readonly data: HookData } | undefined;
  /** Where to post: the webhook's own room, or else the log room. */
  readonly roomId: string | undefined;
  /** Return this to answer with a status of 200 to 299 or 400 to 599. A string is plain text, and all else JSON. */
  respond(status: number, body?: unknown): object;
}

export interface WebhookOptions<Data> {
  /** Using an id again changes that webhook, which keeps its address and secret. The default is a new one. */
  id?: string;
  /** The room in which the method runs. The default is the one that is being handled. */
  roomId?: string;
  /** JSON for the method, as `request.hook.data`. */
  data?: Data;
}

/**
 * Makes a webhook with an address, a room and a secret of its own, which a `@loader.webhook` method serves. The bot
 * sends the secret privately to the person who is being handled; the module never sees it.
 */
export function createWebhook<Data = undefined>(
  method: (mx: Mx, request: WebhookRequest<never, Data>) => unknown,
  options: WebhookOptions<Data> = {},
): Promise<WebhookInfo<Data>> {
  const route = handlerNamed("webhook", nameOf("webhook", method) ?? "")?.options.name;
  if (typeof route !== "string") throw new TypeError("A webhook calls a method that is marked @loader.webhook(name)");
  return call("webhooks.create", { ...options, route }) as Promise<WebhookInfo<Data>>;
}

/**
 * Replaces a webhook's secret, and sends the new one to the person who is being handled. Resolves to false, and the old
 * secret stays, if it cannot be sent to them in private.
 */
export function renewWebhook(id: string): Promise<boolean> {
  return call("webhooks.renew", { id });
}

/** Resolves to whether there was such a webhook. */
export function deleteWebhook(id: string): Promise<boolean> {
  return call("webhooks.delete", { id });
}

/** The webhooks that the module has made, whose ids start with `prefix`, in the order of their ids. */
export function listWebhooks<Data = unknown>(prefix = ""): Promise<WebhookInfo<Data>[]> {
  return call("webhooks.list", { prefix }) as Promise<WebhookInfo<Data>[]>;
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
