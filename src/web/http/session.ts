import type { Context, Handler } from "hono";
import { deleteCookie, getCookie, setCookie } from "hono/cookie";
import * as z from "zod";
import { type Passes, SESSION_SECONDS } from "../api-keys/passes.ts";
import { HttpError } from "./errors.ts";
import { type Env, readJson } from "./input.ts";
import { API_ROOT } from "./routes.ts";

export const signInSchema = z.object({ token: z.string() });

// The path keeps browsers from sending the cookie to webhooks, which modules serve.
const COOKIE = { path: API_ROOT, httpOnly: true, sameSite: "Strict" } as const;

export function hasSession(c: Context<Env>, accepted: Passes[]): boolean {
  return accepted.some((passes) => {
    const token = getCookie(c, passes.cookieName);
    return token !== undefined && passes.isSession(token);
  });
}

export function signIn(passes: Passes): Handler<Env> {
  return async (c) => {
    const { data } = signInSchema.safeParse(await readJson(c, 1024));
    const session = data && passes.redeem(data.token);
    if (!session)
      throw new HttpError("link_invalid", 'This link is used or expired; "keymoji panel" prints a new one.');
    const secure = c.req.header("origin")?.startsWith("https:") || c.req.header("x-forwarded-proto") === "https";
    setCookie(c, passes.cookieName, session, { ...COOKIE, secure, maxAge: SESSION_SECONDS });
    return c.body(null, 204);
  };
}

export function signOut(accepted: Passes[]): Handler<Env> {
  return (c) => {
    for (const passes of accepted) {
      const token = deleteCookie(c, passes.cookieName, COOKIE);
      if (token) passes.end(token);
    }
    return c.body(null, 204);
  };
}
