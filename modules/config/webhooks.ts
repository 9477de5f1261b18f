import { html, type Text } from "keymoji";
import type { WebhookRoute } from "keymoji/admin";
import type { Translate } from "./strings.ts";

export function showRoutes(routes: WebhookRoute[], roomId: string, prefix: string, t: Translate): Text {
  if (routes.length === 0) return t("noWebhooks");
  const lines = routes.map((route) =>
    t("route", {
      ...route,
      secret: t(route.hasSecret ? "hasSecret" : "noSecret"),
      room: route.roomId === roomId ? t("postsHere") : t(route.roomId ? "postsIn" : "postsToLog", { ...route }),
    }),
  );
  return t("webhooks", { lines: html.join(lines), prefix });
}
