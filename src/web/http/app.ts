import { type Context, Hono } from "hono";
import type { Accounts } from "../../bot/accounts.ts";
import type { BotSupervisor } from "../../bot/supervisor.ts";
import { Passes } from "../api-keys/passes.ts";
import { accountApp } from "./account-app.ts";
import { answerError, HttpError } from "./errors.ts";
import { checkHost, checkOrigin, neverCached, strictHeaders } from "./guards.ts";
import { type Health, namedHealth, serviceHealth } from "./health.ts";
import type { Env } from "./input.ts";
import { panelApp } from "./panel.ts";
import { apiRootOf } from "./routes.ts";
import type { CommandTally } from "./tally.ts";
import { webhookApp } from "./webhooks.ts";

const answerHealth = (c: Context, health: Health): Response => c.json(health, health.status === "failing" ? 503 : 200);

/**
 * Builds the HTTP app. The order matters for security: each `use` guards all routes after it, and unknown paths too.
 */
export function createApp(accounts: Accounts, tallyOf: (supervisor: BotSupervisor) => CommandTally): Hono<Env> {
  const { top } = accounts;
  const { http } = top.config;
  const operator = new Passes(top.store);
  const apps = new WeakMap<BotSupervisor, Hono<Env>>();

  async function toNamed(c: Context<Env>): Promise<Response> {
    const name = c.req.param("account") ?? "";
    const supervisor = accounts.find(name);
    if (!supervisor && accounts.has(name)) throw new HttpError("unavailable", "The account is not running.");
    if (!supervisor) throw new HttpError("not_found", "There is no such account.");
    const app = apps.get(supervisor) ?? accountApp(supervisor, tallyOf(supervisor), operator);
    apps.set(supervisor, app);
    const response = await app.fetch(c.req.raw, c.env);
    // Made anew, so that it has the headers that the guards have set too.
    return c.newResponse(response.body, response);
  }

  return (
    new Hono<Env>()
      .onError((error, c) => answerError(top, error, c))
      .notFound((c) => answerError(top, new HttpError("not_found", "There is no such route."), c))
      // These come before the host check, because a health probe uses whatever address the container was given.
      .get("/health", strictHeaders, neverCached, (c) => answerHealth(c, serviceHealth(accounts)))
      .get("/health/:account", strictHeaders, neverCached, (c) =>
        answerHealth(c, namedHealth(accounts, c.req.param("account"))),
      )
      .use(checkHost(http))
      .route("/", webhookApp(top, accounts))
      .use(strictHeaders)
      .route("/", panelApp())
      .use(neverCached, checkOrigin(http))
      .all(`${apiRootOf(":account")}/:path{.+}`, toNamed)
      .get("/metrics/:account", toNamed)
      .route("/", accountApp(top, tallyOf(top), operator))
  );
}
