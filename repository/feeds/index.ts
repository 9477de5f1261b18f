import type { EmojiCallbackContext, MessageEvent, Mx, Text, Timer } from "keymoji";
import { EmojiButton, EmojiKeyBoard, html, loader, pagedList, UsageError, utils } from "keymoji";
import * as z from "zod";
import { discover, download, type Failure } from "./download.ts";
import { compile, filterOf } from "./filter.ts";
import { readOpml, writeOpml } from "./opml.ts";
import { type Entry, toEntry, webAddress } from "./parse.ts";
import { strings } from "./strings.ts";
import { compare, isLasting, type Known, type Subscription, waitMs } from "./subscription.ts";
import { fill, mistakeIn } from "./template.ts";
import { decode } from "./text.ts";

export const Meta = {
  name: "Feeds",
  description: "Posts what is new in RSS, Atom and JSON feeds",
  version: "1.0.0",
  tags: ["news", "rss", "web"],
  permissions: ["net:*", "net:setting:intranet"],
  dependencies: ["feedsmith@^3", "htmlparser2@^10", "mustache@^4.2", "re2js@^2"],
};

const LISTED_IN_DIGEST = 15;

const feed = z.string();
const filterArgs = z.object({ feed, how: z.enum(["only", "except", "off"]), pattern: z.string().max(500).optional() });
const templateArgs = z.object({ feed, template: z.string().max(1000) });
const notifyArgs = z.object({ feed, notifies: z.boolean() });

export class FeedsModule extends loader.Module {
  strings = strings;

  config = loader.config({
    minutes: { schema: z.int().min(1).max(10_080), default: 15, description: "How long to wait between checks" },
    burst: { schema: z.int().min(1).max(20), default: 3, description: "More new entries than this come as one list" },
    most: { schema: z.int().min(1).max(1000), default: 100, perRoom: false, description: "Feeds that a room may have" },
    intranet: { schema: z.string().optional(), description: "A private host whose feeds rooms may follow" },
  });

  subscriptions = this.db.collection<Subscription>("subscriptions", { indexes: ["room"] });

  removal = pagedList("remove", {
    title: () => this.t("whichToRemove"),
    source: (roomId: string) => this.inRoom(roomId),
    id: ({ _id }) => _id,
    item: ({ title }) => title,
    select: async (ctx, subscription) => ctx.close(await this.unsubscribe(subscription)),
    ttl: "10m",
  });

  @loader.command({
    name: "feed add",
    aliases: ["feeds add"],
    help: "Follow a feed, or a site's",
    usage: "<url>",
    allowedFor: "room_admins",
  })
  async add(_mx: Mx, { roomId, args }: MessageEvent) {
    const typed = args.trim().replace(/^<(.*)>$/, "$1");
    const url = /^\S+[.:]\S+$/.test(typed) && webAddress(typed.includes("://") ? typed : `https://${typed}`);
    if (!url) throw new UsageError(this.tPlain("noAddress"));
    const found = await utils.typing(roomId, () => discover(url));
    if ("failure" in found) return this.t("notAdded", { why: this.explain(found.failure) });

    const followed = await this.inRoom(roomId);
    const same = followed.find(({ source }) => source.url === found.source.url || source.url === url);
    if (same) return this.t("already", { title: same.title, number: same.number });
    const most = this.config.get("most");
    if (followed.length >= most) return this.t("full", { most });
    const { title, number, latest } = await this.subscribe(roomId, compare(found).changes, this.intervalMs);
    const lines = [this.t("added", { title, number })];
    if (latest) lines.push(this.t("latest", { entry: this.linkTo(latest) }));
    if (found.others.length > 0) lines.push(this.t("others", { urls: found.others.join(" ") }));
    return html.join(lines);
  }

  @loader.command({
    name: "feed list",
    aliases: ["feeds list"],
    help: "List this room's feeds",
    allowedFor: "everyone",
  })
  async list({ prefix }: Mx, { roomId }: MessageEvent) {
    const followed = await this.inRoom(roomId);
    return followed.length > 0 ? html.join(followed.map((one) => this.lineOf(one))) : this.t("none", { prefix });
  }

  @loader.command({ name: "feed show", help: "Show a feed's set-up", usage: "<feed>", allowedFor: "everyone" })
  async show(mx: Mx, event: MessageEvent) {
    const subscription = await this.named(mx, event, event.args);
    const voice = this.t(subscription.notifies ? "notifying" : "quiet");
    const looks = await this.looksOf(mx, subscription);
    return html.join([this.lineOf(subscription), this.filtersOf(subscription), voice, looks]);
  }

  @loader.command({
    name: "feed remove",
    aliases: ["feeds remove"],
    help: "Stop following a feed",
    usage: "[feed]",
    allowedFor: "room_admins",
  })
  async remove(mx: Mx, event: MessageEvent) {
    if (event.args) return this.unsubscribe(await this.named(mx, event, event.args));
    if ((await this.inRoom(event.roomId)).length === 0) return this.t("none", { prefix: mx.prefix });
    await this.removal.open(event, event.roomId);
  }

  @loader.command({ name: "feed check", help: "Check a feed now", usage: "<feed>", allowedFor: "room_admins" })
  async checkNow(mx: Mx, event: MessageEvent) {
    const subscription = await this.named(mx, event, event.args);
    const { _id, title, only, except } = subscription;
    const outcome = await utils.inTurn(_id, () => this.check(mx, _id, event.roomId));
    if (typeof outcome !== "number") return this.explain(outcome);
    const checked = this.t("checked", { title, count: outcome });
    return only || except ? html.join([checked, this.filtersOf(subscription)]) : checked;
  }

  @loader.command({
    name: "feed filter",
    help: "Choose entries by title or category: feed filter 1 only release|security",
    args: filterArgs,
    allowedFor: "room_admins",
  })
  async filter(mx: Mx, event: MessageEvent, { feed, how, pattern }: z.output<typeof filterArgs>) {
    if (how === "off") return this.filtersOf(await this.change(mx, event, feed, { only: "", except: "" }));
    if (!pattern) throw new UsageError(this.tPlain("noPattern"));
    try {
      compile(pattern);
    } catch (error) {
      throw new UsageError(this.tPlain("badPattern", { why: (error as Error).message }));
    }
    return this.filtersOf(await this.change(mx, event, feed, { [how]: pattern }));
  }

  @loader.command({
    name: "feed template",
    help: "Word a feed's entries in Markdown, or reset: feed template 1 [{{title}}]({{link}}) by {{author}}",
    args: templateArgs,
    allowedFor: "room_admins",
  })
  async template(mx: Mx, event: MessageEvent, args: z.output<typeof templateArgs>) {
    const template = args.template === "reset" ? "" : args.template;
    const why = template && mistakeIn(template);
    if (why) throw new UsageError(this.tPlain("badTemplate", { why }));
    return this.looksOf(mx, await this.change(mx, event, args.feed, { template }));
  }

  @loader.command({
    name: "feed notify",
    help: "Have a feed's entries notify the room: feed notify 1 on",
    usage: "<feed> <on|off>",
    args: notifyArgs,
    allowedFor: "room_admins",
  })
  async notify(mx: Mx, event: MessageEvent, { feed, notifies }: z.output<typeof notifyArgs>) {
    await this.change(mx, event, feed, { notifies });
    return this.t(notifies ? "notifying" : "quiet");
  }

  @loader.command({ name: "feed import", help: "Follow the feeds of an OPML file", allowedFor: "room_admins" })
  async importOpml(_mx: Mx, event: MessageEvent) {
    const message = [event, await utils.repliedTo(event)].find((one) => one?.content.url ?? one?.content.file);
    if (!message) throw new UsageError(this.tPlain("noFile"));
    if (message.isFromBot) throw new UsageError(this.tPlain("ownFile"));
    const { data, name } = await utils.download(message);
    const listed = readOpml(await decode(new Uint8Array(data)));
    if (listed.length === 0) throw new UsageError(this.tPlain("noOpml", { name }));

    const urls = new Set((await this.inRoom(event.roomId)).map(({ source }) => source.url));
    const most = this.config.get("most");
    const counts = { imported: 0, importedAlready: 0, importedInvalid: 0, importedOver: 0 };
    for (const { title, url } of listed) {
      if (!url) counts.importedInvalid++;
      else if (urls.has(url)) counts.importedAlready++;
      else if (urls.size >= most) counts.importedOver++;
      else {
        urls.add(url);
        // The first checks are spread out, and so the later ones are too.
        await this.subscribe(
          event.roomId,
          { title: title || new URL(url).host, source: { url } },
          ++counts.imported * 5000,
        );
      }
    }
    const keys = (Object.keys(counts) as (keyof typeof counts)[]).filter((key) => counts[key] > 0);
    return html.join(keys.map((key) => this.t(key, { count: counts[key], most })));
  }

  @loader.command({ name: "feed export", help: "Save this room's feeds as OPML", allowedFor: "room_admins" })
  async exportOpml({ prefix }: Mx, event: MessageEvent) {
    const feeds = (await this.inRoom(event.roomId)).map(({ title, source }) => ({ title, url: source.url }));
    if (feeds.length === 0) return this.t("none", { prefix });
    const media = { data: writeOpml(feeds), name: "feeds.opml", mimeType: "text/x-opml" };
    await event.reply(this.t("exported", { count: feeds.length }), { media });
  }

  /** Each subscription has a timer of its own, which keeps its room. So no permission for other rooms is needed. */
  @loader.timer()
  async due(mx: Mx, { timerId, roomId }: Timer) {
    if (await utils.isJoined(roomId)) await utils.inTurn(timerId, () => this.check(mx, timerId, roomId));
    else await utils.setTimer(this.due, { id: timerId, after: "6h" });
  }

  @loader.timer()
  async report(mx: Mx, { roomId }: Timer) {
    const failing = (await this.inRoom(roomId)).filter(({ trouble, isReported }) => isLasting(trouble) && !isReported);
    if (failing.length === 0) return;
    const ids = failing.map(({ _id }) => _id);
    await this.subscriptions.updateMany({ _id: { $in: ids } }, { $set: { isReported: true } });
    const buttons = [
      new EmojiButton({ emoji: "🔄", data: "retry", label: this.tPlain("retry") }),
      new EmojiButton({ emoji: "🗑️", data: "remove", label: this.tPlain("remove"), confirms: true }),
    ];
    const keyboard = { callback: this.onReport, data: { ids }, allowedSenders: "room_admins", ttl: "14d" };
    const text = html.join([this.t("report", { count: ids.length }), ...failing.map((one) => this.lineOf(one))]);
    await utils.answer(mx, text, { roomId, replyMarkup: new EmojiKeyBoard({ rows: [buttons], ...keyboard }) });
  }

  @loader.callback()
  async onReport(ctx: EmojiCallbackContext<string, { ids: string[] }>) {
    const failing = (await this.inRoom(ctx.roomId)).filter(({ _id, trouble }) => trouble && ctx.data.ids.includes(_id));
    if (ctx.payload === "retry") {
      for (const { _id } of failing) await utils.setTimer(this.due, { id: _id, after: 1 });
      return this.t("retrying", { prefix: ctx.mx.prefix });
    }
    await ctx.close();
    const removed = await Promise.all(failing.map((one) => this.unsubscribe(one)));
    return removed.length > 0 ? html.join(removed) : this.t("recovered");
  }

  /** Reads a feed, posts what is new, and sets the next check. Gives how many were posted, or why it failed. */
  private async check(mx: Mx, _id: string, roomId: string): Promise<number | Failure> {
    const before = await this.subscriptions.findOne({ _id });
    if (!before) return 0;
    // Set first, so that the checks go on even if this one is cut short.
    await this.schedule(_id, waitMs(this.intervalMs, before.trouble));
    const result = await download(before.source);
    // False if the feed has been removed meanwhile.
    const save = async ($set: Partial<Subscription>): Promise<boolean> =>
      (await this.subscriptions.updateOne({ _id }, { $set })).matched > 0;

    if (result && "failure" in result) {
      const trouble = { ...result.failure, count: (before.trouble?.count ?? 0) + 1 };
      if (!(await save({ trouble }))) return trouble;
      if (trouble.reason === "gone") await utils.cancelTimer(_id);
      else await this.schedule(_id, waitMs(this.intervalMs, trouble));
      // An outage fails many feeds at about the same time, and the wait gathers them into one message.
      if (isLasting(trouble) && !before.isReported)
        await utils.setTimer(this.report, { id: `report ${before.room}`, after: "15m" });
      return trouble;
    }

    const { changes, entries = [] } = result ? compare(result, before) : {};
    if (!(await save({ ...changes, trouble: null, isReported: false }))) return 0;
    if (before.trouble) await this.schedule(_id, this.intervalMs);
    const wanted = entries.filter(filterOf(before));
    await this.post(mx, roomId, { ...before, ...changes }, wanted);
    return wanted.length;
  }

  private async post(mx: Mx, roomId: string, subscription: Subscription, entries: Entry[]): Promise<void> {
    const options = { roomId, kind: subscription.notifies ? "text" : "notice", long: "truncate" } as const;
    if (entries.length > this.config.get("burst")) {
      const lines = entries.slice(0, LISTED_IN_DIGEST).map((entry) => this.linkTo(entry));
      if (entries.length > lines.length) lines.push(this.t("more", { count: entries.length - lines.length }));
      const values = { feed: subscription.title, count: entries.length };
      const text = this.t("digest", { ...values, entries: lines.map((line) => html`<li>${line}</li>`) });
      await utils.answer(mx, text, options);
    } else
      for (const entry of entries.toReversed())
        await utils.answer(mx, await this.word(mx, subscription, entry), options);
  }

  private async word(mx: Mx, { title: feed, template }: Subscription, entry: Entry): Promise<Text> {
    const { time, categories, ...texts } = entry;
    const date = template && time ? mx.format.dateTime(time) : "";
    const markdown = template && fill(template, { ...texts, feed, date, categories: categories.join(", ") });
    // A template can come to nothing for an entry that lacks its fields.
    return markdown?.trim() ? utils.markdown(markdown) : this.t("entry", { feed, entry: this.linkTo(entry) });
  }

  private linkTo({ title, link }: Entry): Text {
    return link ? html`<a href="${link}">${title}</a>` : title || this.t("untitled");
  }

  private lineOf({ number, title, source, trouble }: Subscription): Text {
    const line = this.t("line", { number, title, url: source.url.replace(/\/\/[^/]*@/, "//") });
    if (!trouble) return line;
    const values = { count: trouble.count, why: this.explain(trouble) };
    return html.join([line, this.t(trouble.reason === "gone" ? "stopped" : "failing", values)]);
  }

  private filtersOf({ only, except }: Subscription): Text {
    const lines = [only && this.t("only", { pattern: only }), except && this.t("except", { pattern: except })];
    return only || except ? html.join(lines.filter(Boolean)) : this.t("unfiltered");
  }

  private async looksOf(mx: Mx, subscription: Subscription): Promise<Text> {
    const { template, latest = toEntry({ title: "…", body: "…", link: "/" }, subscription.source.url) } = subscription;
    const sample = this.t("sample", { entry: await this.word(mx, subscription, latest) });
    return template ? html`${this.t("template", { template })}${sample}` : sample;
  }

  private explain({ reason, detail }: Failure): Text {
    return this.t(reason, { detail });
  }

  private get intervalMs(): number {
    return this.config.get("minutes") * 60_000;
  }

  private schedule(id: string, afterMs: number): Promise<string> {
    return utils.setTimer(this.due, { id, after: afterMs / 1000 });
  }

  private async inRoom(roomId: string): Promise<Subscription[]> {
    const filter = { room: await utils.roomKey(roomId) };
    return (await this.subscriptions.find(filter, { sort: { number: 1 }, projection: { seen: 0 } })) as Subscription[];
  }

  /** The room's feed that has this number or address, or else these words in its title or address. */
  private async named({ prefix }: Mx, { roomId }: MessageEvent, typed: string): Promise<Subscription> {
    const name = typed.trim();
    if (!name) throw new UsageError(this.tPlain("unnamed", { prefix }));
    const followed = await this.inRoom(roomId);
    const isIn = (text: string): boolean => !/^\d+$/.test(name) && text.toLowerCase().includes(name.toLowerCase());
    const exact = followed.find(({ number, source }) => name === String(number) || name === source.url);
    const fitting = exact ? [exact] : followed.filter(({ title, source }) => isIn(title) || isIn(source.url));
    if (!fitting[0]) throw new UsageError(this.tPlain("unknown", { name, prefix }));
    if (fitting.length === 1) return fitting[0];
    throw new UsageError(this.tPlain("ambiguous", { name, numbers: fitting.map(({ number }) => number).join(", ") }));
  }

  private async change(mx: Mx, event: MessageEvent, name: string, $set: Partial<Subscription>): Promise<Subscription> {
    const subscription = await this.named(mx, event, name);
    await this.subscriptions.updateOne({ _id: subscription._id }, { $set });
    return { ...subscription, ...$set };
  }

  private async subscribe(roomId: string, known: Known, firstCheckMs: number): Promise<Subscription> {
    const room = await utils.roomKey(roomId);
    const number = await this.db.increment(`last number ${room}`);
    const start = { addedAt: Date.now(), trouble: null, isReported: false };
    const subscription = { _id: `${room} ${number}`, room, number, ...start, ...known };
    await this.subscriptions.insertOne(subscription);
    await this.schedule(subscription._id, firstCheckMs);
    return subscription;
  }

  private async unsubscribe({ _id, title }: Subscription): Promise<Text> {
    await this.subscriptions.deleteOne({ _id });
    await utils.cancelTimer(_id);
    return this.t("removed", { title });
  }
}
