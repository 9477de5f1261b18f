import { Hono } from "hono";
import { SESSION_PATH } from "../api/routes.ts";
import { Passes } from "../keys/passes.ts";
import type { Station } from "../service/station.ts";
import { webhookApp } from "../webhooks/http.ts";
import { apiApp } from "./api.ts";
import { answerError, HttpError } from "./errors.ts";
import { checkHost, checkOrigin, strictHeaders } from "./guards.ts";
import type { Env } from "./input.ts";
import { panelApp } from "./panel.ts";
import { hasSession, signIn, signOut } from "./session.ts";

export function createApp(station: Station): Hono<Env> {
  const { http } = station.config;
  const passes = new Passes(station.store);
  return new Hono<Env>()
    .onError((error, c) => answerError(station, error, c))
    .notFound((c) => answerError(station, new HttpError("not_found", "There is no such route."), c))
    .use(checkHost(http))
    .route("/", webhookApp(station))
    .use(strictHeaders)
    .route("/", panelApp())
    .use(checkOrigin(http))
    .post(SESSION_PATH, signIn(passes))
    .use((c, next) => {
      if (!hasSession(c, passes)) throw new HttpError("unauthenticated");
      c.set("actor", { via: "panel", userId: "panel" });
      return next();
    })
    .delete(SESSION_PATH, signOut(passes))
    .route("/", apiApp(station));
}
