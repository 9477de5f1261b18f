import type { Context } from "hono";
import { PlainError, Refusal } from "../../base/errors.ts";
import type { BotSupervisor } from "../../bot/supervisor.ts";
import { isDiskTrouble } from "../../db/store.ts";
import type { ErrorBody } from "./routes.ts";

/** Every error code, with its status and its meaning. A code never changes. */
export const ERRORS = {
  invalid: [400, "The input does not fit the operation."],
  unauthenticated: [401, "There is no known key or session."],
  link_invalid: [401, "The panel's link is used, expired or wrong."],
  key_rotated: [401, "The key has a newer token."],
  key_revoked: [401, "The key was revoked for good."],
  signature_required: [401, "The key must sign its requests."],
  signature_invalid: [401, "The signature does not match the request."],
  signature_expired: [401, "The timestamp is more than 5 minutes from the bot's time."],
  signature_replayed: [401, "The nonce has been used."],
  key_banned: [403, "The key is banned until an owner lifts the ban."],
  user_banned: [403, "The key's user is banned until an owner lifts the ban."],
  forbidden: [403, "The key's user lacks the role."],
  host_refused: [403, "The Host header is not one of the bot's names."],
  origin_refused: [403, "The request came from another site's page."],
  not_found: [404, "There is no such route or thing."],
  method_not_allowed: [405, "The path takes other methods."],
  conflict: [409, "The present state does not allow it."],
  too_large: [413, "The body is over the cap."],
  unsupported_media_type: [415, "The body is not application/json."],
  rejected: [422, "It was understood and cannot be done, as with a module that breaks the contract."],
  rate_limited: [429, "The key or its user has used up its window."],
  internal: [500, "A fault in Keymoji, which its log describes."],
  unavailable: [503, "The bot is not running, or something that it needs is down."],
} as const;

export type ErrorCode = keyof typeof ERRORS;

/** A refusal by the HTTP layer itself, as opposed to one by an operation. */
export class HttpError extends PlainError {
  constructor(
    readonly code: ErrorCode,
    message: string = ERRORS[code][1],
  ) {
    super(message);
  }
}

function classify(error: unknown): { code: ErrorCode; message: string } {
  if (error instanceof HttpError || error instanceof Refusal) return error;
  if (error instanceof PlainError) return { code: "rejected", message: error.message };
  return isDiskTrouble(error)
    ? { code: "unavailable", message: "The database cannot be written; is the disk full?" }
    : { code: "internal", message: "Something went wrong in Keymoji; its log says what." };
}

export function answerError({ log, secrets }: BotSupervisor, error: unknown, c: Context): Response {
  const { code, message } = classify(error);
  if (code === "internal") log.error({ err: error }, `${c.req.method} ${c.req.path} failed`);
  const [status] = ERRORS[code];
  if (status === 401) c.header("WWW-Authenticate", "Bearer");
  return c.json({ error: { code, message: secrets.mask(message) } } satisfies ErrorBody, status);
}
