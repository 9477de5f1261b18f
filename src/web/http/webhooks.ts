import { type Context, Hono } from "hono";
import type { Accounts } from "../../bot/accounts.ts";
import type { BotSupervisor } from "../../bot/supervisor.ts";
import { toResponse, UNAVAILABLE, UNKNOWN } from "../../features/webhooks/reply.ts";
import { fold } from "../../registry/manifest.ts";

type Receiver = Pick<BotSupervisor, "phase" | "parts">;

async function receive(receiver: Receiver | undefined, { req }: Context): Promise<Response> {
  const webhooks = receiver?.phase === "running" ? receiver.parts?.webhooks : undefined;
  const address = { module: fold(req.param("module") ?? ""), name: req.param("name") ?? "" };
  return toResponse(webhooks ? await webhooks.receive(address, req.raw) : UNAVAILABLE);
}

/**
 * Serves `/hooks/<module>/<name>`, and `/hooks/<account>/<module>/<name>` for a named account. Each route checks a
 * secret of its own, so it goes outside the panel's sign-in.
 */
export function webhookApp(top: Receiver, named?: Pick<Accounts, "has" | "find" | "hasOnlyNamed">): Hono {
  return new Hono()
    .all("/hooks/:module/:name", (c) => (named?.hasOnlyNamed ? toResponse(UNKNOWN) : receive(top, c)))
    .all("/hooks/:account/:module/:name", (c) => {
      const account = c.req.param("account");
      const supervisor = named?.find(account);
      // A sender tries again later when an account is only switched off.
      return supervisor || named?.has(account) ? receive(supervisor, c) : toResponse(UNKNOWN);
    })
    .all("/hooks/*", () => toResponse(UNKNOWN));
}
