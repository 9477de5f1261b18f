import type { EmojiCallbackContext, MessageEvent, Mx, RoomEvent, Text, Timer, WebhookRequest } from "keymoji";
import { EmojiButton, EmojiKeyBoard, html, loader, UsageError, utils } from "keymoji";
import parseDuration from "parse-duration";
import * as z from "zod";
import { type Alert, rankOf, SEVERITIES } from "./alert.ts";
import { type Incident, nextStep, type RatedAlert } from "./incident.ts";
import { group, plain, uptimeKuma } from "./senders.ts";
import { slack } from "./slack.ts";
import { strings } from "./strings.ts";
import { fillTemplate, isMeantFor } from "./template.ts";

export const Meta = {
  name: "Alerts",
  description: "Posts alerts from Alertmanager, Grafana, Uptime Kuma or any JSON, and escalates them",
  version: "2.0.0",
  tags: ["tools", "monitoring", "prometheus", "slack", "webhooks"],
  permissions: ["webhook"],
  dependencies: ["mustache@^4.2", "parse-duration@^2.1"],
};

// An alert that nobody answers must not take up the module's storage for ever.
const KEPT_FOR = "7d";
const MOST_LISTED = 30;
const MINUTE = 60_000;
// Six days, so that the timer finds its alert still stored.
const LONGEST_WAIT_MINUTES = 8640;
const PINGS = { info: "pingInfo", warning: "pingWarning", critical: "pingCritical" } as const;

// Grafana's payload has a title and a message too, so a group is tried first.
const anySender = z.union([group, uptimeKuma, plain]);
const severity = z.enum(SEVERITIES);
const users = z.array(z.string().regex(/^@(room|[^:\s]+:\S+)$/, "give a pill, a whole user id, or @room")).max(50);
const name = z.string().regex(/^[\w-]{1,32}$/, "use up to 32 letters, digits and hyphens");
const named = z.object({ name: name.toLowerCase().default("main") });
const pingArgs = z.object({ severity, users: z.array(z.string()).default([]) });
const escalateArgs = z.object({ after: z.string().toLowerCase().default(""), users: users.default([]) });

type Named = z.output<typeof named>;
type Route = { name: string; template?: string | undefined };
type Heading = "info" | "warning" | "critical" | "resolved" | "ok" | "news" | "acknowledged" | "replaced";

export class AlertsModule extends loader.Module {
  strings = strings;

  config = loader.config({
    pingCritical: { schema: users, default: [], description: "Whom a critical alert pings: user ids, or @room" },
    pingWarning: { schema: users, default: [], description: "Whom a warning pings" },
    pingInfo: { schema: users, default: [], description: "Whom an alert of severity info pings" },
    unrated: { schema: severity, default: "critical", description: "The severity of an alert that names none" },
    escalateTo: { schema: users, default: [], description: "Whom an escalation pings. With nobody, there is no 📣" },
    escalateMinutes: {
      schema: z.number().min(0).max(LONGEST_WAIT_MINUTES),
      default: 0,
      description: "How long an alert waits for ✅ before it is escalated. With 0, only 📣 escalates",
    },
    escalateFrom: { schema: severity, default: "critical", description: "The least severity that escalates by itself" },
    quietHours: {
      schema: z.number().min(0).max(168),
      default: 12,
      description: "For how long an alert's repeats make no new message",
    },
  });

  @loader.webhook("alert")
  async alert(mx: Mx, { data, hook, roomId, respond }: WebhookRequest<unknown, Route>) {
    if (roomId === undefined) return respond(503, this.tPlain("noRoom", { prefix: mx.prefix }));
    const { alert, isSlack } = this.read(data, hook?.data.template);
    const key = `${await incidentsIn(roomId)}${hook?.data.name ?? ""} ${await digest(alert.key)}`;
    const rated = { ...alert, severity: alert.severity ?? this.config.get("unrated", { roomId }) };
    const eventId = await utils.inTurn(key, () => this.receive(mx, key, roomId, rated));
    // Slack's clients take any other answer for a failure.
    return isSlack ? "ok" : { eventId };
  }

  @loader.callback()
  async pressed(ctx: EmojiCallbackContext<string, { key: string }>): Promise<void> {
    const user = { id: ctx.sender, name: await utils.displayName(ctx.sender) };
    await this.ifWaiting(ctx.data.key, ctx.messageId, async (incident) => {
      if (ctx.payload === "escalate") return this.escalate(ctx.mx, ctx.data.key, incident, user.name);
      await this.change(ctx.mx, ctx.data.key, incident, { ...incident, acknowledgedBy: user });
    });
  }

  /** The ✅ of version 1, whose keyboards hold their whole alert. Stored keyboards know this method by its name. */
  @loader.callback()
  async acknowledge(ctx: EmojiCallbackContext<null, Pick<Alert, "title" | "lines" | "more">>): Promise<void> {
    const user = await pills([ctx.sender]);
    await ctx.edit(html.join([this.t("acknowledged", { title: ctx.data.title, user }), ...this.body(ctx.data)]));
    await ctx.close();
  }

  @loader.timer()
  async overdue(mx: Mx, { timerId: key, data: eventId }: Timer<string>): Promise<void> {
    await this.ifWaiting(key, eventId, (incident) => this.escalate(mx, key, incident));
  }

  /** An edit of a deleted message would show nothing, so the alert's next repeat must be a new one. */
  @loader.on("m.room.redaction")
  async deleted(_mx: Mx, { content: { redacts } }: RoomEvent): Promise<void> {
    const key = await this.db.get<string>(`message ${redacts}`);
    if (key === undefined) return;
    await utils.inTurn(key, async () => {
      if ((await this.db.get<Incident>(key))?.eventId === redacts) await this.db.delete(key);
    });
  }

  @loader.command({ name: "alerts open", help: "List the alerts that are firing", allowedFor: "everyone" })
  async open(mx: Mx, { roomId }: MessageEvent) {
    const keys = await this.db.list(await incidentsIn(roomId));
    const open = (await Promise.all(keys.map((key) => this.db.get<Incident>(key))))
      .filter((incident): incident is Incident => incident?.alert.status === "firing")
      .sort((a, b) => Number(!!a.acknowledgedBy) - Number(!!b.acknowledgedBy) || b.since - a.since);
    const lines = open.slice(0, MOST_LISTED).map((incident) => {
      const url = `https://matrix.to/#/${incident.roomId}/${incident.eventId}`;
      return html`${this.heading(incident)} · <a href="${url}">${mx.format.relative(incident.since)}</a>`;
    });
    if (open.length > MOST_LISTED) lines.push(this.t("more", { count: open.length - MOST_LISTED }));
    return lines.length > 0 ? html.join(lines) : this.t("noneOpen");
  }

  @loader.command({ name: "alerts add", help: "Make a route to this room", args: named, allowedFor: "room_admins" })
  async add(mx: Mx, { roomId }: MessageEvent, { name }: Named) {
    if ((await routesIn(roomId)).some(({ data }) => data.name === name))
      throw new UsageError(this.tPlain("taken", { name, prefix: mx.prefix }));
    const id = `${await utils.roomKey(roomId)} ${name}`;
    const { url } = await utils.createWebhook(this.alert, { id, data: { name } });
    return this.t("added", { url });
  }

  @loader.command({ name: "alerts list", help: "List this room's routes", allowedFor: "room_admins" })
  async list(mx: Mx, { roomId }: MessageEvent) {
    const lines = (await routesIn(roomId)).flatMap(({ url, data: { name, template } }) => [
      this.t("route", { name, url }),
      ...(template ? [html`<pre>${template}</pre>`] : []),
    ]);
    return lines.length > 0 ? html.join(lines) : this.t("noRoutes", { prefix: mx.prefix });
  }

  @loader.command({ name: "alerts secret", help: "Replace a route's secret", args: named, allowedFor: "room_admins" })
  async secret(mx: Mx, { roomId }: MessageEvent, { name }: Named): Promise<void> {
    await utils.renewWebhook(await this.routeId(mx, roomId, name));
  }

  @loader.command({ name: "alerts remove", help: "Remove a route", args: named, allowedFor: "room_admins" })
  async remove(mx: Mx, { roomId }: MessageEvent, { name }: Named) {
    await utils.deleteWebhook(await this.routeId(mx, roomId, name));
    return this.t("removed", { name });
  }

  @loader.command({
    name: "alerts template",
    help: "Have a route read any JSON: alerts template main {{check.name}} failed",
    usage: "<name> <template | reset>",
    allowedFor: "room_admins",
  })
  async template(mx: Mx, { roomId, args }: MessageEvent) {
    // The raw text is read, since a template's quotes and line breaks matter. Clients keep a code block's fences.
    const [, word = "main", rest = ""] = /^(\S+)\s*(.*)/s.exec(args) ?? [];
    const [name, template] = [word.toLowerCase(), rest.replace(/^(reset|off)$|^```\w*\n|\n```\s*$/gi, "")];
    const id = await this.routeId(mx, roomId, name);
    try {
      fillTemplate(z.string().max(1000).parse(template), {});
    } catch (error) {
      const reason = error instanceof z.ZodError ? z.prettifyError(error) : (error as Error).message;
      throw new UsageError(this.tPlain("badTemplate", { reason }));
    }
    await utils.createWebhook(this.alert, { id, data: { name, template } });
    return this.t(template ? "templated" : "untemplated", { name });
  }

  @loader.command({
    name: "alerts ping",
    help: "Say whom a severity pings: alerts ping critical @room",
    usage: "<severity> [users… | nobody]",
    args: pingArgs,
    allowedFor: "room_admins",
  })
  async ping(_mx: Mx, { roomId }: MessageEvent, { severity, users: typed }: z.output<typeof pingArgs>) {
    const named = /^(nobody|off)$/i.test(typed.join())
      ? []
      : users.safeParse(typed.map((one) => one.replace(/,$/, ""))).data;
    if (!named) throw new UsageError(this.tPlain("badUsers"));
    if (typed.length > 0) await this.config.set(PINGS[severity], named, { roomId });
    const pinged = typed.length > 0 ? named : this.config.get(PINGS[severity]);
    return this.t(pinged.length > 0 ? "pings" : "noPings", { severity, users: await pills(pinged) });
  }

  @loader.command({
    name: "alerts escalate",
    help: "Say when an alert is escalated, and to whom: alerts escalate 15m @room",
    usage: "<time | manual | off> [users…]",
    args: escalateArgs,
    allowedFor: "room_admins",
  })
  async setEscalation(_mx: Mx, { roomId }: MessageEvent, { after, users }: z.output<typeof escalateArgs>) {
    const isTimed = after !== "off" && after !== "manual";
    const minutes = isTimed ? Math.round((parseDuration(after) ?? 0) / MINUTE) : 0;
    if ((isTimed && (minutes < 1 || minutes > LONGEST_WAIT_MINUTES)) || (after === "off") !== (users.length === 0))
      throw new UsageError(this.tPlain("badEscalation"));
    await this.config.set("escalateMinutes", minutes, { roomId });
    await this.config.set("escalateTo", users, { roomId });
    const values = { minutes, users: await pills(users), severity: this.config.get("escalateFrom") };
    return this.t(isTimed ? "escalatesAfter" : after === "off" ? "noEscalation" : "escalatesByHand", values);
  }

  private async routeId(mx: Mx, roomId: string, name: string): Promise<string> {
    const route = (await routesIn(roomId)).find(({ data }) => data.name === name);
    if (!route) throw new UsageError(this.tPlain("noRoute", { name, prefix: mx.prefix }));
    return route.id;
  }

  private read(body: unknown, template: string | undefined): { alert: Alert; isSlack: boolean } {
    const payload = unwrapForm(body);
    const usual = anySender.safeParse(payload).data;
    const message = usual ? undefined : slack.safeParse(payload).data;
    const known = usual ?? message;
    if (known && !(template && isMeantFor(template, payload))) return { alert: known, isSlack: known === message };
    const alert = template ? plain.safeParse(fillTemplate(template, payload)).data : undefined;
    if (alert) return { alert, isSlack: false };
    throw new UsageError(this.tPlain(template ? "noTitle" : "unknown"));
  }

  /** Resolves to the id of the message that shows the alert. */
  private async receive(mx: Mx, key: string, roomId: string, alert: RatedAlert): Promise<string> {
    const stored = await this.db.get<Incident>(key);
    // After a room's upgrade, nobody would see an edit in the old room.
    const known = stored?.roomId === roomId ? stored : undefined;
    const step = nextStep(known, alert, Date.now(), this.config.get("quietHours", { roomId }) * 60 * MINUTE);
    if (known && step.action === "update") {
      const since = step.alert.status === known.alert.status ? known.since : Date.now();
      await this.change(mx, key, known, { ...known, alert: step.alert, since });
      return known.eventId;
    }
    const eventId = await this.post(mx, key, roomId, alert);
    if (known && alert.status === "firing" && isWaiting(known)) await this.edit(mx, key, known, "replaced");
    return eventId;
  }

  private async post(mx: Mx, key: string, roomId: string, alert: RatedAlert): Promise<string> {
    const isFiring = alert.status === "firing";
    const pinged = isFiring ? this.config.get(PINGS[alert.severity], { roomId }) : [];
    const incident: Incident = { alert, roomId, eventId: "", since: Date.now(), pinged };
    const replyMarkup = isFiring ? this.keyboard(key, incident) : undefined;
    incident.eventId = await utils.answer(mx, await this.show(incident), { roomId, replyMarkup, mentions: pinged });
    if (isFiring || alert.status === "resolved") await this.db.set(key, incident, { ttl: KEPT_FOR });
    if (!isFiring) return incident.eventId;
    await this.db.set(`message ${incident.eventId}`, key, { ttl: KEPT_FOR });
    const minutes = this.config.get("escalateMinutes", { roomId });
    if (minutes > 0 && rankOf(alert.severity) >= rankOf(this.config.get("escalateFrom", { roomId })))
      await utils.setTimer(this.overdue, { id: key, after: minutes * 60, data: incident.eventId });
    return incident.eventId;
  }

  /** Runs `work` unless that message's alert has since been acknowledged, resolved or posted again. */
  private ifWaiting(key: string, eventId: string, work: (incident: Incident) => Promise<void>): Promise<void> {
    return utils.inTurn(key, async () => {
      const incident = await this.db.get<Incident>(key);
      if (incident?.eventId === eventId && isWaiting(incident)) await work(incident);
    });
  }

  private async escalate(mx: Mx, key: string, incident: Incident, user?: string): Promise<void> {
    const { roomId, eventId, alert } = incident;
    const mentions = this.config.get("escalateTo", { roomId });
    if (incident.isEscalated || mentions.length === 0) return;
    const text = this.t(user ? "escalatedBy" : "unanswered", {
      title: alert.title,
      user,
      users: await pills(mentions),
    });
    await utils.answer(mx, text, { event: { roomId, id: eventId, sender: "" }, mentions });
    await this.change(mx, key, incident, { ...incident, isEscalated: true });
  }

  private async change(mx: Mx, key: string, before: Incident, after: Incident): Promise<void> {
    await this.db.set(key, after, { ttl: KEPT_FOR });
    // An edit is a write to the homeserver too, so a repeat that says nothing new makes none.
    const isSame = String(await this.show(before)) === String(await this.show(after));
    if (!isSame || before.isEscalated !== after.isEscalated) await this.edit(mx, key, after);
  }

  private async edit(mx: Mx, key: string, incident: Incident, heading?: Heading): Promise<void> {
    const { roomId, eventId: editId, pinged: mentions } = incident;
    const replyMarkup = isWaiting(incident) && !heading ? this.keyboard(key, incident) : undefined;
    if (!replyMarkup) await utils.closeKeyboard(roomId, editId);
    await utils.answer(mx, await this.show(incident, heading), { roomId, editId, replyMarkup, mentions });
  }

  private keyboard(key: string, { roomId, isEscalated }: Incident) {
    const mayEscalate = !isEscalated && this.config.get("escalateTo", { roomId }).length > 0;
    // A lone ✅ needs no legend.
    const label = (word: "acknowledge" | "escalate") => (mayEscalate ? { label: this.tPlain(word) } : {});
    const buttons = [new EmojiButton({ emoji: "✅", data: "acknowledge", ...label("acknowledge") })];
    if (mayEscalate) buttons.push(new EmojiButton({ emoji: "📣", data: "escalate", ...label("escalate") }));
    return new EmojiKeyBoard({
      rows: [buttons],
      callback: this.pressed,
      data: { key },
      allowedSenders: "everyone",
      ttl: KEPT_FOR,
    });
  }

  private heading({ alert: { status, severity, title }, acknowledgedBy: by }: Incident, heading?: Heading): Text {
    const usual = status !== "firing" ? status : by ? "acknowledged" : severity;
    return this.t(heading ?? usual, { title, user: by && utils.mention(by.id, by.name) });
  }

  private body({ lines, more }: Pick<Alert, "lines" | "more">): Text[] {
    return more > 0 ? [...lines, this.t("more", { count: more })] : lines;
  }

  private async show(incident: Incident, heading?: Heading): Promise<Text> {
    const { alert, acknowledgedBy: by, pinged } = incident;
    const lines = [this.heading(incident, heading), ...this.body(alert)];
    const links = alert.links.map(({ label, url }) => html`<a href="${url}">${this.t(label)}</a>`);
    if (links.length > 0) lines.push(html.join(links, " · "));
    if (isWaiting(incident) && !heading && pinged.length > 0) lines.push(await pills(pinged));
    if (by && alert.status === "resolved") lines.push(this.t("wasAcknowledged", { user: by.name }));
    return html.join(lines);
  }
}

const isWaiting = ({ alert, acknowledgedBy }: Incident): boolean => alert.status === "firing" && !acknowledgedBy;

const incidentsIn = async (roomId: string): Promise<string> => `incident ${await utils.roomKey(roomId)} `;

const routesIn = async (roomId: string) => utils.listWebhooks<Route>(`${await utils.roomKey(roomId)} `);

async function pills(userIds: string[]): Promise<Text> {
  const pill = async (id: string) => (id === "@room" ? id : utils.mention(id, await utils.displayName(id)));
  return html.join(await Promise.all(userIds.map(pill)), ", ");
}

/** A sender's key may be of any length, and one in `this.db` may not. */
async function digest(text: string): Promise<string> {
  const bytes = new Uint8Array(await crypto.subtle.digest("SHA-256", new TextEncoder().encode(text)));
  return btoa(String.fromCharCode(...bytes.slice(0, 15)));
}

/** Slack's older clients post a form, with the JSON in its field `payload`. */
function unwrapForm(body: unknown): unknown {
  const form = z.strictObject({ payload: z.string() }).safeParse(body).data;
  try {
    return form ? JSON.parse(form.payload) : body;
  } catch {
    return body;
  }
}
