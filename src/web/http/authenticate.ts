import type { Context, MiddlewareHandler } from "hono";
import type { BotSupervisor } from "../../bot/supervisor.ts";
import { MIB } from "../../config/schema.ts";
import { isDiskTrouble } from "../../db/store.ts";
import type { ApiKey } from "../../manage/types/keys.ts";
import { Keys, Plans } from "../api-keys/keys.ts";
import type { Passes } from "../api-keys/passes.ts";
import { isSignedBy, LARGEST_SKEW_MS, SIGNATURE_HEADERS } from "../api-keys/signature.ts";
import { Users } from "../api-keys/users.ts";
import { RateWindows } from "../api-keys/windows.ts";
import { largestBody } from "./api.ts";
import { HttpError } from "./errors.ts";
import { type Env, readBody } from "./input.ts";
import { hasSession } from "./session.ts";

const SEEN_EVERY_MS = 1000;

/** Lets through only a request with a working key or session, and names its actor. */
export function authenticate(supervisor: BotSupervisor, passes: Passes[]): MiddlewareHandler<Env> {
  const keys = new Keys(supervisor.store);
  const plans = new Plans(supervisor.store);
  const users = new Users(supervisor.store);
  const windows = new RateWindows();

  function workingKey(token: string): { key: ApiKey; signingSecret: string } {
    const held = keys.holding(token);
    if (!held) throw new HttpError("unauthenticated", "This is not a known API key.");
    if (held.key.state === "revoked") throw new HttpError("key_revoked");
    if (!held.isCurrent) throw new HttpError("key_rotated");
    if (held.key.state === "banned") throw new HttpError("key_banned");
    if (held.key.isUserBanned) throw new HttpError("user_banned");
    return held;
  }

  async function checkSignature(c: Context<Env>, { id }: ApiKey, secret: string): Promise<void> {
    const names = Object.values(SIGNATURE_HEADERS);
    const [timestamp, nonce, signature] = names.map((name) => c.req.header(name));
    if (!timestamp || !nonce || !signature)
      throw new HttpError("signature_required", `This key must sign its requests, with ${names.join(", ")}.`);
    if (!/^\d{1,15}$/.test(timestamp) || !/^[!-~]{8,128}$/.test(nonce))
      throw new HttpError("signature_invalid", "Give whole seconds since 1970, and a nonce of 8 to 128 characters.");
    const mayUpload = supervisor.admin.permits({ role: "sudo" }, c.get("actor"));
    const body = await readBody(c, mayUpload ? largestBody(supervisor.config) : MIB);
    const { method = "", url: target = "" } = c.env.incoming;
    if (!isSignedBy(secret, { method, target, timestamp, nonce, body }, signature))
      throw new HttpError("signature_invalid");
    // The timestamp is checked after the body has arrived. Otherwise a replay could send its body slowly, until the
    // stored nonce had expired.
    const at = Number(timestamp) * 1000;
    if (Math.abs(Date.now() - at) > LARGEST_SKEW_MS) throw new HttpError("signature_expired");
    if (!keys.spendNonce(id, nonce, at + 2 * LARGEST_SKEW_MS)) throw new HttpError("signature_replayed");
  }

  function checkRate(c: Context<Env>, key: ApiKey): void {
    // A user's id starts with "@" and a key's never does, so the two cannot share a window.
    const allowances = [key, { id: key.userId, ...users.get(key.userId) }].flatMap((holder) => {
      const limit = plans.limitOf(holder);
      return limit ? [{ id: holder.id, limit }] : [];
    });
    const now = Date.now();
    const verdict = windows.take(allowances, now);
    if (!verdict) return;
    const { id, limit, allowed, remaining, resetAt } = verdict;
    const seconds = String(Math.ceil((resetAt - now) / 1000));
    c.header("RateLimit-Limit", String(limit.requests));
    c.header("RateLimit-Remaining", String(remaining));
    c.header("RateLimit-Reset", seconds);
    if (allowed) return;
    c.header("Retry-After", seconds);
    const cause = id === key.id ? "This key has used up its requests" : `The keys of ${id} have used up their requests`;
    throw new HttpError("rate_limited", `${cause}; try again in ${seconds} s.`);
  }

  function markSeen(c: Context<Env>, { id, lastSeenAt, lastClient }: ApiKey): void {
    const client = `${c.env.incoming.socket.remoteAddress} ${c.req.header("user-agent") ?? ""}`.slice(0, 200).trim();
    try {
      if (client !== lastClient || Date.now() - (lastSeenAt ?? 0) >= SEEN_EVERY_MS) keys.markSeen(id, client);
    } catch (error) {
      // A failure to record the key's use is ignored, so that read requests still work on a full disk.
      if (!isDiskTrouble(error)) throw error;
    }
  }

  async function byKey(c: Context<Env>, token: string): Promise<void> {
    const { key, signingSecret } = workingKey(token);
    c.set("actor", { via: "api", userId: key.userId, keyId: key.id });
    c.set("recheck", () => void workingKey(token));
    if (key.requireSignature) await checkSignature(c, key, signingSecret);
    checkRate(c, key);
    markSeen(c, key);
  }

  function bySession(c: Context<Env>): void {
    const check = (): void => {
      if (!hasSession(c, passes))
        throw new HttpError("unauthenticated", "Send an API key as Authorization: Bearer, or open the panel's link.");
    };
    check();
    // The bot's own account is always an owner.
    c.set("actor", { via: "panel", userId: supervisor.parts?.userId ?? "" });
    c.set("recheck", check);
  }

  return async (c, next) => {
    // A proxy before the panel may add an Authorization of another scheme.
    const token = /^Bearer +(.+)$/i.exec(c.req.header("authorization") ?? "")?.[1];
    await (token === undefined ? bySession(c) : byKey(c, token));
    await next();
  };
}
