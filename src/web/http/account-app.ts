import { Hono } from "hono";
import type { BotSupervisor } from "../../bot/supervisor.ts";
import { Passes } from "../api-keys/passes.ts";
import { apiApp } from "./api.ts";
import { authenticate } from "./authenticate.ts";
import { answerError, HttpError } from "./errors.ts";
import type { Env } from "./input.ts";
import type { scraper } from "./metrics.ts";
import { apiRootOf, scoped, sessionPathOf } from "./routes.ts";
import { signIn, signOut } from "./session.ts";
import type { CommandTally } from "./tally.ts";

/**
 * One account's API and metrics. Its keys and its panel sessions are in its own database, and so open no other account.
 * `operator` holds the sessions that open every account.
 */
export function accountApp(supervisor: BotSupervisor, tally: CommandTally, operator: Passes): Hono<Env> {
  const { account } = supervisor.config;
  const own = account === undefined ? operator : new Passes(supervisor.store);
  const passes = [...new Set([own, operator])];
  let scrape: ReturnType<typeof scraper> | undefined;
  let document: object | undefined;
  return new Hono<Env>()
    .onError((error, c) => answerError(supervisor, error, c))
    .notFound((c) => answerError(supervisor, new HttpError("not_found", "There is no such route."), c))
    .post(sessionPathOf(account), signIn(own))
    .use(authenticate(supervisor, passes))
    .delete(sessionPathOf(account), signOut(passes))
    .get(scoped("/metrics", account), async (c) => {
      if (!supervisor.admin.permits({ role: "sudo" }, c.get("actor")))
        throw new HttpError("forbidden", "Only an owner or a sudo user may read the metrics.");
      const { scraper } = await import("./metrics.ts");
      scrape ??= scraper(supervisor, tally);
      const { type, text } = await scrape();
      return c.body(text, 200, { "Content-Type": type });
    })
    .get(`${apiRootOf(account)}/openapi.json`, async (c) => {
      document ??= (await import("./openapi.ts")).openApiDocument(supervisor, own.cookieName);
      return c.json(document);
    })
    .route("/", apiApp(supervisor));
}
