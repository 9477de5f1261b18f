import type { EmojiCallbackContext, Mx, Text, WebhookRequest } from "keymoji";
import { EmojiButton, EmojiKeyBoard, html, loader, utils } from "keymoji";
import * as z from "zod";

export const Meta = {
  name: "Alerts",
  description: "Posts the alerts that a webhook receives, with ✅ to acknowledge them",
  version: "1.0.1",
  tags: ["tools", "monitoring"],
  permissions: ["webhook"],
};

const MOST_LINES = 10;
const LONGEST_LINE = 500;

const labels = z.record(z.string(), z.string()).default({});
const status = z.enum(["firing", "resolved"]);
const plain = z.object({ title: z.string().min(1), text: z.string().default(""), status: z.unknown().optional() });
const alertmanager = z.object({
  status,
  commonLabels: labels,
  alerts: z.array(z.object({ status, labels, annotations: labels })).min(1),
});
const schema = z.union([plain, alertmanager], 'send { "title": "…", "text": "…" }, or what Alertmanager sends');

interface Alert {
  title: string;
  lines: string[];
  more: number;
  isResolved: boolean;
}

const cut = (text: string): string => (text.length > LONGEST_LINE ? `${text.slice(0, LONGEST_LINE)}…` : text);

function alertOf(title: string, lines: string[], isResolved: boolean): Alert {
  const more = Math.max(0, lines.length - MOST_LINES);
  return { title: cut(title), lines: lines.slice(0, MOST_LINES).map(cut), more, isResolved };
}

/** Alertmanager sends a group of alerts, which become one message. */
function fromGroup({ status, commonLabels, alerts }: z.output<typeof alertmanager>): Alert {
  const shown = alerts.filter((alert) => alert.status === status);
  const names = new Set(shown.map((alert) => alert.labels.alertname ?? "Alert"));
  const lines = shown.map(({ labels, annotations }) =>
    [labels.instance, annotations.summary ?? annotations.description].filter(Boolean).join(": "),
  );
  return alertOf(commonLabels.alertname ?? [...names].join(", "), lines.filter(Boolean), status === "resolved");
}

@loader.tds
export class AlertsModule extends loader.Module {
  strings = {
    firing: "🚨 <b>{title}</b>",
    resolved: "🟢 <b>{title}</b> is resolved",
    acknowledged: "✅ <b>{title}</b>, acknowledged by {user}",
    more: "… and {count} more",
  };

  @loader.webhook("alert", { schema })
  async alert(mx: Mx, request: WebhookRequest<z.output<typeof schema>>): Promise<object> {
    const { data, roomId } = request;
    if (roomId === undefined)
      return request.respond(503, `There is no room to post in; send ${mx.prefix}webhook Alerts alert here in one.`);
    const alert =
      "alerts" in data
        ? fromGroup(data)
        : alertOf(data.title, data.text ? data.text.split("\n") : [], data.status === "resolved");
    if (alert.isResolved) return { eventId: await utils.answer(mx, this.show("resolved", alert), { roomId }) };
    const replyMarkup = new EmojiKeyBoard({
      rows: [[new EmojiButton({ emoji: "✅", data: null })]],
      callback: this.acknowledge,
      allowedSenders: "everyone",
      // An alert that nobody answers must not take up the module's storage for ever.
      ttl: "7d",
      data: alert,
    });
    return { eventId: await utils.answer(mx, this.show("firing", alert), { roomId, replyMarkup }) };
  }

  @loader.callback()
  async acknowledge(ctx: EmojiCallbackContext<null, Alert>): Promise<void> {
    const user = utils.mention(ctx.sender, await utils.displayName(ctx.sender));
    await ctx.edit(this.show("acknowledged", ctx.data, user));
    await ctx.close();
  }

  private show(stage: "firing" | "resolved" | "acknowledged", { title, lines, more }: Alert, user?: Text): Text {
    return html.join([
      this.t(stage, { title, user }),
      ...lines,
      ...(more > 0 ? [this.t("more", { count: more })] : []),
    ]);
  }
}
