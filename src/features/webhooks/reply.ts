import * as z from "zod";

const LARGEST_BYTES = 65_536;

/** All that a webhook can say. It has no headers of a module's choice, and so no cookie, redirect or active content. */
export interface Reply {
  status: number;
  type: "json" | "text";
  body: string;
  headers?: { "retry-after"?: string; allow?: string };
}

export function refusal(status: number, code: string, message: string, headers?: Reply["headers"]): Reply {
  return { status, type: "json", body: JSON.stringify({ error: { code, message } }), ...(headers && { headers }) };
}

/** The reply both to a wrong secret and to an unknown route, so that a caller cannot find out which routes exist. */
export const UNKNOWN: Reply = refusal(404, "not_found", "There is no such webhook, or the secret is wrong.");
export const UNAVAILABLE: Reply = refusal(
  503,
  "unavailable",
  "The webhook cannot take requests now; try again later.",
  {
    "retry-after": "30",
  },
);
export const FAILED: Reply = refusal(500, "internal", "The webhook failed; the bot's log says why.");
/** The request is stored and will be handled, but its result did not come in time. */
export const ACCEPTED: Reply = { status: 202, type: "json", body: JSON.stringify({ accepted: true }) };

const status = z.union([z.int().min(200).max(299), z.int().min(400).max(599)]);
const resultSchema = z.union([z.object({ status, text: z.string() }), z.object({ status, json: z.unknown() })]);

/** What a handler returned as a reply, or else what is wrong with it. */
export function replyOf(value: unknown): Reply | { problem: string } {
  const result = resultSchema.safeParse(value).data;
  if (!result) return { problem: "it must be text or JSON, with a status of 200 to 299 or 400 to 599" };
  const body = "text" in result ? result.text : JSON.stringify(result.json ?? null);
  if (Buffer.byteLength(body) > LARGEST_BYTES) return { problem: "it may be 64 KiB" };
  return { status: result.status, type: "text" in result ? "text" : "json", body };
}

export function toResponse({ status, type, body, headers }: Reply): Response {
  return new Response(status === 204 || status === 205 ? null : body, {
    status,
    headers: {
      ...headers,
      "content-type": `${type === "json" ? "application/json" : "text/plain"}; charset=utf-8`,
      "x-content-type-options": "nosniff",
      "content-security-policy": "sandbox; default-src 'none'; frame-ancestors 'none'",
      "cross-origin-resource-policy": "same-origin",
      "referrer-policy": "no-referrer",
      "cache-control": "no-store",
    },
  });
}
