import { within } from "../../base/async.ts";
import { MASK } from "../../base/secrets.ts";
import type { WebhookData } from "../../sdk/protocol.ts";
import { type Reply, refusal } from "./reply.ts";

const LARGEST_BYTES = 2 ** 20;
const READ_TIMEOUT_MS = 10_000;
// Deeper JSON could overflow the module's stack, which would count as its fault.
const DEEPEST = 64;
const SECRET_PARAMETER = "secret";
const CREDENTIAL = /^((proxy-)?authorization|cookie2?|(x-)?api-key|(x-)?keymoji-.*)$/;

const TOO_LARGE = refusal(413, "too_large", "A webhook's body may be 1 MiB.");
const INCOMPLETE = refusal(408, "incomplete", "The body did not arrive whole within 10 seconds.");

/** What the sender offers as the secret. There may be two, since a proxy can add a token of its own. */
export function offeredSecrets({ headers, url }: Request): string[] {
  const bearer = /^Bearer +(\S+)$/i.exec(headers.get("authorization") ?? "")?.[1];
  return [bearer, new URL(url).searchParams.get(SECRET_PARAMETER)].filter((offer) => typeof offer === "string");
}

/** The request as its module may see it, or the reply that refuses it. */
export async function readRequest(request: Request, secret: string): Promise<WebhookData | Reply> {
  const body = await readBody(request);
  if (typeof body !== "string") return body;
  // The secret may be in the URL, which proxies copy into headers and some senders into the body, so it is masked
  // everywhere.
  const masked = (text: string): string => text.replaceAll(secret, MASK);
  const fields = (entries: Iterable<[string, string]>, isHidden: (name: string) => boolean): Record<string, string> =>
    Object.fromEntries(
      [...entries].flatMap(([name, value]) => (isHidden(name) ? [] : [[masked(name), masked(value)]])),
    );
  const query = fields(new URL(request.url).searchParams, (name) => name === SECRET_PARAMETER);
  const headers = fields(request.headers, (name) => CREDENTIAL.test(name));
  const text = masked(body);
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

async function readBody(request: Request): Promise<string | Reply> {
  if (Number(request.headers.get("content-length")) > LARGEST_BYTES) return TOO_LARGE;
  const reader = request.body?.getReader();
  if (!reader) return "";
  const read = async (): Promise<string | Reply> => {
    const chunks: Uint8Array[] = [];
    for (let size = 0; size <= LARGEST_BYTES; ) {
      const { done, value } = await reader.read();
      if (done) return new TextDecoder().decode(Buffer.concat(chunks));
      chunks.push(value);
      size += value.length;
    }
    return TOO_LARGE;
  };
  try {
    return (await within(READ_TIMEOUT_MS, read())) ?? INCOMPLETE;
  } catch {
    return INCOMPLETE;
  } finally {
    reader.releaseLock();
  }
}
