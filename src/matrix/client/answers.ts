import * as z from "zod";
import { type Content, RequestFailure } from "../homeserver.ts";

/** An HTTP response, read to its end. */
export interface Answer {
  status: number;
  headers: Record<string, string | string[] | undefined>;
  body: Buffer;
}

const DEFAULT_RETRY_MS = 2000;
const LONGEST_RETRY_MS = 3_600_000;

const isObject = (value: unknown): value is Content =>
  typeof value === "object" && value !== null && !Array.isArray(value);

/** Any JSON object, passed on without a copy. */
export const jsonObject = z.custom<Content>(isObject);

const matrixError = z.object({
  errcode: z.string(),
  error: z.string().optional().catch(undefined),
  retry_after_ms: z.number().nonnegative().optional().catch(undefined),
  soft_logout: z.boolean().catch(false),
});

/** The token was refused, but its device still exists and may be signed in to again. */
export class SoftLogout extends RequestFailure {}

/** The JSON of a successful answer. Any other answer is thrown as the failure that it stands for. */
export function jsonOf(answer: Answer): Content {
  const { status } = answer;
  const json = parseJson(answer.body);
  if (isObject(json) && status >= 200 && status < 300) return json;

  const error = matrixError.safeParse(json).data;
  const errcode = error?.errcode;
  const message = error
    ? `${errcode}: ${error.error ?? `HTTP ${status}`}`.replace(/\s+/g, " ").slice(0, 300)
    : `HTTP ${status} with no Matrix answer`;
  if (status === 429 || errcode === "M_LIMIT_EXCEEDED") {
    const [inHeader, inBody] = [retryAfter(answer), error?.retry_after_ms];
    // The header has whole seconds, so it may be no more than the body's delay rounded up.
    const isRounded = inBody !== undefined && inHeader === Math.ceil(inBody / 1000) * 1000;
    const waits = [isRounded ? undefined : inHeader, inBody].filter((wait) => wait !== undefined);
    const retryAfterMs = waits.length > 0 ? Math.min(Math.max(...waits), LONGEST_RETRY_MS) : DEFAULT_RETRY_MS;
    throw new RequestFailure("throttled", message, { status, errcode, retryAfterMs });
  }
  const Failure = error?.soft_logout ? SoftLogout : RequestFailure;
  throw new Failure(isUnknownDevice(errcode) ? "unavailable" : kindOf(status, error !== undefined), message, {
    status,
    errcode,
  });
}

/** As `jsonOf`, for the one request that is answered with a list. */
export function listOf(answer: Answer): unknown[] {
  const json = answer.status === 200 && parseJson(answer.body);
  return Array.isArray(json) ? json : shaped(z.never(), jsonOf(answer));
}

/**
 * Validates a successful response. One of the wrong shape probably came from a proxy and says nothing about the
 * request, so it fails as `unavailable`.
 */
export function shaped<T>(schema: z.ZodType<T>, json: unknown): T {
  const parsed = schema.safeParse(json);
  if (!parsed.success) throw new RequestFailure("unavailable", "the answer is not what Matrix specifies");
  return parsed.data;
}

/** Whether the homeserver has said that the access token is no longer good. */
export function isRevoked(error: unknown): boolean {
  const errcode = error instanceof RequestFailure ? error.details.errcode : undefined;
  return errcode === "M_UNKNOWN_TOKEN" || isUnknownDevice(errcode);
}

/** How an application service learns that its user's device was signed out. Older servers give the code a prefix. */
export function isUnknownDevice(errcode: string | undefined): boolean {
  return errcode?.endsWith("M_UNKNOWN_DEVICE") === true;
}

function kindOf(status: number, fromMatrix: boolean): RequestFailure["kind"] {
  // A proxy's size limit is as final as the homeserver's.
  if (status === 413) return "refused";
  // With 401 the token is to blame and not the request, which may work once the bot has signed in again.
  if (!fromMatrix || status === 401 || status === 408) return "unavailable";
  if (status === 500) return "server";
  return status >= 400 && status < 500 ? "refused" : "unavailable";
}

function retryAfter({ headers }: Answer): number | undefined {
  const value = String(headers["retry-after"]).trim();
  if (/^\d+(\.\d+)?$/.test(value)) return Math.ceil(Number(value) * 1000);
  const wait = Date.parse(value) - (Date.parse(String(headers.date)) || Date.now());
  return wait >= 0 ? wait : undefined;
}

/** Undefined for what is not JSON. */
export function parseJson(body: Buffer): unknown {
  try {
    return JSON.parse(body.toString());
  } catch {
    return undefined;
  }
}

/** Undefined where the server says for good that it has no such thing, or will not show it. */
export async function unlessRefused<T>(request: Promise<T>): Promise<T | undefined> {
  try {
    return await request;
  } catch (error) {
    if (error instanceof RequestFailure && error.kind === "refused") return undefined;
    throw error;
  }
}

/** Undefined where the server says that it has no such thing. Any other refusal is thrown. */
export async function unlessMissing<T>(request: Promise<T>): Promise<T | undefined> {
  try {
    return await request;
  } catch (error) {
    if (error instanceof RequestFailure && error.details.errcode === "M_NOT_FOUND") return undefined;
    throw error;
  }
}
