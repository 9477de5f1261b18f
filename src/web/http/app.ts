import { Hono } from "hono";
import type { BotSupervisor } from "../../bot/supervisor.ts";
import { Passes } from "../api-keys/passes.ts";
import { apiApp } from "./api.ts";
import { authenticate } from "./authenticate.ts";
import { answerError, HttpError } from "./errors.ts";
import { checkHost, checkOrigin, neverCached, strictHeaders } from "./guards.ts";
import { healthOf } from "./health.ts";
import type { Env } from "./input.ts";
import type { scraper } from "./metrics.ts";
import { panelApp } from "./panel.ts";
import { API_ROOT, SESSION_PATH } from "./routes.ts";
import { signIn, signOut } from "./session.ts";
import type { CommandTally } from "./tally.ts";
import { webhookApp } from "./webhooks.ts";

/**
 * Builds the HTTP app. The order matters for security: each `use` guards all routes after it, and unknown paths too.
 */
export function createApp(supervisor: BotSupervisor, tally: CommandTally): Hono<Env> {
  const { http } = supervisor.config;
  const passes = new Passes(supervisor.store);
  let scrape: ReturnType<typeof scraper> | undefined;
  let document: object | undefined;
  return (
    new Hono<Env>()
      .onError((error, c) => answerError(supervisor, error, c))
      .notFound((c) => answerError(supervisor, new HttpError("not_found", "There is no such route."), c))
      // This comes before the host check, because a health probe uses whatever address the container was given.
      .get("/health", strictHeaders, neverCached, (c) => {
        const health = healthOf(supervisor);
        return c.json(health, health.status === "failing" ? 503 : 200);
      })
      .use(checkHost(http))
      .route("/", webhookApp(supervisor))
      .use(strictHeaders)
      .route("/", panelApp())
      .use(neverCached, checkOrigin(http))
      .post(SESSION_PATH, signIn(passes))
      .use(authenticate(supervisor, passes))
      .delete(SESSION_PATH, signOut(passes))
      .get("/metrics", async (c) => {
        if (!supervisor.admin.permits({ role: "sudo" }, c.get("actor")))
          throw new HttpError("forbidden", "Only an owner or a sudo user may read the metrics.");
        const { scraper } = await import("./metrics.ts");
        scrape ??= scraper(supervisor, tally);
        const { type, text } = await scrape();
        return c.body(text, 200, { "Content-Type": type });
      })
      .get(`${API_ROOT}/openapi.json`, async (c) => {
        document ??= (await import("./openapi.ts")).openApiDocument(supervisor, passes.cookieName);
        return c.json(document);
      })
      .route("/", apiApp(supervisor))
  );
}
