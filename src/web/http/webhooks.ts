import { Hono } from "hono";
import type { BotSupervisor } from "../../bot/supervisor.ts";
import { toResponse, UNAVAILABLE, UNKNOWN } from "../../features/webhooks/reply.ts";
import { fold } from "../../registry/manifest.ts";

/** Serves `/hooks/<module>/<name>`. Each route checks a secret of its own, so it goes outside the panel's sign-in. */
export function webhookApp(supervisor: Pick<BotSupervisor, "phase" | "parts">): Hono {
  return new Hono()
    .all("/hooks/:module/:name", async ({ req }) => {
      const webhooks = supervisor.phase === "running" ? supervisor.parts?.webhooks : undefined;
      const address = { module: fold(req.param("module")), name: req.param("name") };
      return toResponse(webhooks ? await webhooks.receive(address, req.raw) : UNAVAILABLE);
    })
    .all("/hooks/*", () => toResponse(UNKNOWN));
}
