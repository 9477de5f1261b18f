import type { EmojiCallbackContext, MessageEvent, Mx, Text, WebhookRequest } from "keymoji";
import { EmojiButton, EmojiKeyBoard, html, loader, UsageError, utils } from "keymoji";
import * as z from "zod";
import { type Activity, KINDS, type Kind, type Run, type Subject } from "./activity.ts";
import { type Filters, isWanted, latestOf, newsOf } from "./filters.ts";
import { forgejo, github } from "./github.ts";
import { gitlab } from "./gitlab.ts";
import { strings } from "./strings.ts";

export const Meta = {
  name: "Forge",
  description: "Follows GitHub, GitLab and Forgejo, with a thread for each issue and merge request",
  version: "1.0.0",
  tags: ["tools", "git", "github", "gitlab", "forgejo", "gitea", "webhooks"],
  permissions: ["webhook"],
  dependencies: ["re2js@^2.10"],
};

// Forgejo sends GitHub's header as well as its own, so it is looked for first.
const FORGES = [
  ["x-gitea-event", forgejo],
  ["x-gitlab-event", gitlab],
  ["x-github-event", github],
] as const;
const LISTS = ["repositories", "branches", "labels", "users"] as const;
const KEYS: Record<Kind, string> = {
  pushes: "📦",
  tags: "🏷️",
  issues: "🐛",
  merges: "🔀",
  comments: "💬",
  releases: "🚀",
  ci: "🚦",
};
const STATES: Record<Subject["state"], string> = { open: "🟢", draft: "⚪", closed: "🔴", merged: "🟣" };
const KEPT_FOR = "90d";

const patterns = z.array(z.string().min(1).max(100)).max(30);
const kinds = z.array(z.enum(KINDS));
const name = z.string().regex(/^[\w-]{1,32}$/, "use up to 32 letters, digits and hyphens");
const named = z.object({ name: name.toLowerCase().default("main") });
const filterArgs = z.object({ by: z.enum(LISTS), patterns: patterns.default([]) });
const eventsArgs = z.object({ events: kinds.default([]) });
const switchArgs = z.object({ option: z.enum(["bots", "threads", "passes"]), on: z.boolean() });

type Named = z.output<typeof named>;
type Outcome = "Posted" | "Filtered out" | "Nothing to post";

interface Thread {
  subject: Subject;
  /** The message that shows the subject, once the room has been told of it. */
  card?: { roomId: string; eventId: string } | undefined;
}

export class ForgeModule extends loader.Module {
  strings = strings;

  config = loader.config({
    events: { schema: kinds, default: [...KINDS], description: "What is posted" },
    repositories: { schema: patterns, default: [], description: "Only these repositories, such as acme/*, -acme/old" },
    branches: { schema: patterns, default: [], description: "Only these branches, such as main, release/*" },
    labels: { schema: patterns, default: [], description: "Only what has one of these labels, such as bug, -wontfix" },
    users: { schema: patterns, default: [], description: "Only what these users do, or with a minus all but them" },
    bots: { schema: z.boolean(), default: true, description: "Whether what bots do is posted" },
    threads: { schema: z.boolean(), default: true, description: "Whether each issue and merge request has a thread" },
    passes: { schema: z.boolean(), default: false, description: "Whether CI that passes as it did before is posted" },
  });

  /** Its response says what became of the delivery, which a forge shows in the hook's history. */
  @loader.webhook("event")
  async event(mx: Mx, { headers, data, text, roomId, respond }: WebhookRequest<unknown, Named>) {
    if (roomId === undefined) return respond(503, this.tPlain("noRoom", { prefix: mx.prefix }));
    const activity = this.read(headers, data);
    if (!activity) return "Nothing to post";
    const room = await utils.roomKey(roomId);
    // Forgejo gives a redelivery a new id, so it is known by its body. GitLab's bodies for two pushes may be the same.
    const gitlabId = headers["x-gitlab-event"] && headers["idempotency-key"];
    const delivery = `delivery ${room} ${await digest(`${gitlabId} ${text}`)}`;
    return utils.inTurn(room, async () => {
      if (await this.db.has(delivery)) return "Delivered before";
      if (activity === "ping") await utils.answer(mx, this.t("connected"), { roomId });
      const outcome = activity === "ping" ? "Posted" : await this.receive(mx, roomId, room, activity);
      await this.db.set(delivery, true, { ttl: "7d" });
      return outcome;
    });
  }

  @loader.command({ name: "forge add", help: "Make a hook to this room", args: named, allowedFor: "room_admins" })
  async add(mx: Mx, { roomId }: MessageEvent, { name }: Named) {
    if ((await hooksIn(roomId)).some(({ data }) => data.name === name))
      throw new UsageError(this.tPlain("taken", { name, prefix: mx.prefix }));
    const id = `${await utils.roomKey(roomId)} ${name}`;
    const { url } = await utils.createWebhook(this.event, { id, data: { name } });
    return this.t("added", { url });
  }

  @loader.command({ name: "forge list", help: "Show this room's hooks and filters", allowedFor: "room_admins" })
  async list(mx: Mx, { roomId }: MessageEvent) {
    const hooks = (await hooksIn(roomId)).map(({ url, data }) => this.t("hook", { name: data.name, url }));
    const settings = (["events", ...LISTS, "bots", "threads", "passes"] as const).map((key) => this.setting(key));
    return html.join([...(hooks.length > 0 ? hooks : [this.t("noHooks", { prefix: mx.prefix })]), ...settings]);
  }

  @loader.command({ name: "forge secret", help: "Replace a hook's secret", args: named, allowedFor: "room_admins" })
  async secret(mx: Mx, { roomId }: MessageEvent, { name }: Named): Promise<void> {
    await utils.renewWebhook(await this.hookId(mx, roomId, name));
  }

  @loader.command({ name: "forge remove", help: "Remove a hook", args: named, allowedFor: "room_admins" })
  async remove(mx: Mx, { roomId }: MessageEvent, { name }: Named) {
    await utils.deleteWebhook(await this.hookId(mx, roomId, name));
    return this.t("removed", { name });
  }

  @loader.command({
    name: "forge events",
    help: "Choose what is posted, by buttons or by name: forge events merges ci",
    args: eventsArgs,
    allowedFor: "room_admins",
  })
  async events(_mx: Mx, event: MessageEvent, { events }: z.output<typeof eventsArgs>) {
    if (events.length > 0) {
      await this.config.set("events", events, { roomId: event.roomId });
      return this.setting("events");
    }
    const rows = [KINDS.map((kind) => new EmojiButton({ emoji: KEYS[kind], data: kind, label: kind }))];
    const replyMarkup = new EmojiKeyBoard({ rows, callback: this.toggle, allowedSenders: "room_admins", ttl: "10m" });
    return event.reply(this.setting("events"), { replyMarkup });
  }

  @loader.callback()
  async toggle(ctx: EmojiCallbackContext<Kind>): Promise<void> {
    const before = this.config.get("events");
    const events = KINDS.filter((kind) => before.includes(kind) !== (kind === ctx.payload));
    await this.config.set("events", events, { roomId: ctx.roomId });
    await ctx.edit(this.setting("events"));
  }

  @loader.command({
    name: "forge filter",
    help: "Post only some repositories, branches, labels or users: forge filter branches main release/*",
    args: filterArgs,
    allowedFor: "room_admins",
  })
  async filter(_mx: Mx, { roomId }: MessageEvent, { by, patterns }: z.output<typeof filterArgs>) {
    await this.config.set(by, patterns.map((pattern) => pattern.replace(/,$/, "")).filter(Boolean), { roomId });
    return this.setting(by);
  }

  @loader.command({
    name: "forge set",
    help: "Turn bots, threads or CI's passes on or off: forge set bots off",
    usage: "<bots | threads | passes> <on | off>",
    args: switchArgs,
    allowedFor: "room_admins",
  })
  async turn(_mx: Mx, { roomId }: MessageEvent, { option, on }: z.output<typeof switchArgs>) {
    await this.config.set(option, on, { roomId });
    return this.setting(option);
  }

  private setting(key: keyof Filters | "threads" | "passes"): Text {
    const set = this.config.get(key);
    const value = typeof set === "boolean" ? this.t(set ? "on" : "off") : set.join(", ");
    return this.t("setting", { key, value: value || this.t(key === "events" ? "none" : "all") });
  }

  private async hookId(mx: Mx, roomId: string, name: string): Promise<string> {
    const hook = (await hooksIn(roomId)).find(({ data }) => data.name === name);
    if (!hook) throw new UsageError(this.tPlain("noHook", { name, prefix: mx.prefix }));
    return hook.id;
  }

  private read(headers: WebhookRequest["headers"], body: unknown): Activity | "ping" | undefined {
    const [header, readers] = FORGES.find(([header]) => headers[header]) ?? [];
    const event = header && headers[header];
    if (!event || !readers) throw new UsageError(this.tPlain("noForge"));
    if (event === "ping") return "ping";
    // An error for an event that is merely unknown would have GitLab turn the hook off.
    if (!Object.hasOwn(readers, event)) return undefined;
    try {
      // Unless told otherwise, GitHub posts a form with the JSON in this field.
      const form = z.strictObject({ payload: z.string() }).safeParse(body).data;
      return readers[event]?.parse(form ? JSON.parse(form.payload) : body);
    } catch (error) {
      const reason = error instanceof z.ZodError ? z.prettifyError(error) : (error as Error).message;
      throw new UsageError(this.tPlain("unreadable", { event, reason }));
    }
  }

  private async receive(mx: Mx, roomId: string, room: string, given: Activity): Promise<Outcome> {
    const { repository, run } = given;
    const ref = given.subject?.ref ?? given.subjectRef;
    const key = `thread ${room} ${repository.url} ${ref}`;
    const known = ref ? await this.db.get<Thread>(key) : undefined;
    const subject = given.subject ? latestOf(known?.subject, given.subject) : known?.subject;
    const activity = { ...given, subject };
    const filters = this.filtersIn(roomId);
    const isShown = isWanted(activity, filters);
    const action = run ? await this.noteRun(roomId, room, activity, run) : activity.action;
    const hasLine = action !== undefined && action !== "opened" && action !== "changed";

    // After a room's upgrade, its threads are left behind.
    let card = known?.card?.roomId === roomId ? known.card : undefined;
    const hasThreads = this.config.get("threads", { roomId });
    // To a room that follows a label, an old issue that gets the label is new.
    const wasHidden = !isWanted(
      { ...activity, subject: known?.subject ?? (subject && { ...subject, labels: [] }) },
      filters,
    );
    const isNew = !card && isShown && (action === "opened" || (hasLine ? hasThreads : wasHidden));
    if (subject) {
      const text = this.card(repository, subject);
      if (isNew) card = { roomId, eventId: await utils.answer(mx, text, { roomId }) };
      // Even what is filtered out, such as a bot's closing of an issue, must not leave the card untrue.
      else if (card && known && String(text) !== String(this.card(repository, known.subject)))
        await utils.answer(mx, text, { roomId, editId: card.eventId });
      await this.db.set(key, { subject, card } satisfies Thread, { ttl: KEPT_FOR });
    }
    if (!isShown) return "Filtered out";
    if (!hasLine) return subject && isNew ? "Posted" : "Nothing to post";
    const thread = hasThreads ? card?.eventId : undefined;
    await utils.answer(mx, this.line(action, activity, thread !== undefined), { roomId, thread });
    return "Posted";
  }

  private async noteRun(roomId: string, room: string, { repository, branch }: Activity, run: Run) {
    const key = `run ${room} ${await digest(`${repository.url} ${branch} ${run.name}`)}`;
    const news = newsOf(run, await this.db.get<Run>(key));
    if (news) await this.db.set(key, run, { ttl: "30d" });
    return news === "passed" && !this.config.get("passes", { roomId }) ? undefined : news;
  }

  private filtersIn(roomId: string): Filters {
    const get = <Key extends keyof Filters>(key: Key) => this.config.get(key, { roomId });
    const [repositories = [], branches = [], labels = [], users = []] = LISTS.map(get);
    return { events: get("events"), repositories, branches, labels, users, bots: get("bots") };
  }

  private card(repository: Activity["repository"], subject: Subject): Text {
    const { kind, ref, title, url, state, author, branch, labels, text } = subject;
    const facts = [
      html.join(
        [this.t(kind), author && this.t("by", { author }), branch && this.t("into", { branch })].filter(Boolean),
        " ",
      ),
      this.t(state === "closed" ? "isClosed" : state === "merged" ? "isMerged" : state),
      ...(labels.length > 0 ? [labels.join(", ")] : []),
    ];
    const heading = html`${STATES[state]} ${repository.name}: <b>${link(url, `${ref} ${title}`)}</b>`;
    return html`${heading}\n${html.join(facts, " · ")}${quote(text)}`;
  }

  private line(
    action: Exclude<Activity["action"], "opened" | "changed"> | "recovered",
    { repository, actor, url, subject, run, text, commits = [], count = 0, ...activity }: Activity,
    isInThread: boolean,
  ): Text {
    const title = subject && (isInThread ? subject.ref : `${subject.ref} ${subject.title}`);
    const what = title ?? activity.name ?? activity.branch ?? "";
    const name = run || action.endsWith("Deleted") ? what : link(url, what);
    const values = { repository: repository.name, actor, name, count, run: run && link(url, run.name) };
    const lines = commits.map(({ id, title }) => html`<code>${id}</code> ${title}`);
    if (count > commits.length) lines.unshift(this.t("earlier", { count: count - commits.length }));
    return html`${html.join([this.t(action, values), ...lines])}${quote(text)}`;
  }
}

const link = (url: string, text: string): Text =>
  /^https?:\/\//.test(url) ? html`<a href="${url}">${text}</a>` : text;

const quote = (text: string | undefined): Text => (text ? html`<blockquote>${text}</blockquote>` : "");

const hooksIn = async (roomId: string) => utils.listWebhooks<Named>(`${await utils.roomKey(roomId)} `);

async function digest(text: string): Promise<string> {
  const bytes = new Uint8Array(await crypto.subtle.digest("SHA-256", new TextEncoder().encode(text)));
  return btoa(String.fromCharCode(...bytes.slice(0, 15)));
}
