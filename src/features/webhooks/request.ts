import { maskWebhookSecrets as masked } from "../../base/secrets.ts";
import type { WebhookData } from "../../sdk/protocol.ts";
import { SECRET_PARAMETER } from "./credentials.ts";
import { type Reply, refusal } from "./reply.ts";

// Deeper JSON could overflow the module's stack, which would count as its fault.
const DEEPEST = 64;
const CREDENTIAL = /^((proxy-)?authorization|cookie2?|(x-)?api-key|(x-)?keymoji-.*)$/;

/**
 * The request as its module may see it, or the reply that refuses it. The secret may be in the URL, which proxies copy
 * into headers and some senders into the body, so it is masked everywhere.
 */
export function parseRequest(request: Request, body: Uint8Array): WebhookData | Reply {
  const fields = (entries: Iterable<[string, string]>, isHidden: (name: string) => boolean): Record<string, string> =>
    Object.fromEntries(
      [...entries].flatMap(([name, value]) => (isHidden(name) ? [] : [[masked(name), masked(value)]])),
    );
  const query = fields(new URL(request.url).searchParams, (name) => name === SECRET_PARAMETER);
  const headers = fields(request.headers, (name) => CREDENTIAL.test(name));
  const text = masked(new TextDecoder().decode(body));
  const parsed = text === "" ? { data: query } : parse(text, headers["content-type"] ?? "");
  return "data" in parsed ? { method: request.method, query, headers, text, data: parsed.data } : parsed;
}

// JSON is tried whatever the content type, since `curl -d` labels JSON as a form.
function parse(text: string, type: string): { data: unknown } | Reply {
  let data: unknown;
  try {
    data = JSON.parse(text);
  } catch {
    if (/^[^;]*[/+]json\s*(;|$)/i.test(type)) return refusal(400, "invalid", "The body is not valid JSON.");
    const isForm = /^application\/x-www-form-urlencoded/i.test(type);
    return { data: isForm ? Object.fromEntries(new URLSearchParams(text)) : text };
  }
  return isWithin(DEEPEST, data) ? { data } : refusal(400, "invalid", `JSON may be nested ${DEEPEST} levels deep.`);
}

function isWithin(levels: number, value: unknown): boolean {
  if (typeof value !== "object" || value === null) return true;
  return levels > 0 && Object.values(value).every((inner) => isWithin(levels - 1, inner));
}
