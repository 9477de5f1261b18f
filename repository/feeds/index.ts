import { html, loader, type MessageEvent, type Mx, pagedList, UsageError, utils } from "keymoji";
import * as z from "zod";
import { config } from "./config.ts";
import { discover } from "./download.ts";
import { compile } from "./filter.ts";
import { Follower } from "./follower.ts";
import { readOpml, writeOpml } from "./opml.ts";
import { webAddress } from "./parse.ts";
import { compare, type Subscription } from "./subscription.ts";
import { mistakeIn } from "./template.ts";
import { decode } from "./text.ts";
import { Wording } from "./wording.ts";

export const Meta = {
  name: "Feeds",
  description: "Posts what is new in RSS, Atom and JSON feeds",
  version: "1.0.0",
  tags: ["news", "rss", "web"],
  permissions: ["net:*", "net:setting:intranet"],
  dependencies: ["feedsmith@^3", "htmlparser2@^10", "mustache@^4.2", "re2js@^2"],
};

const feed = z.string();
const filterArgs = z.object({ feed, how: z.enum(["only", "except", "off"]), pattern: z.string().max(500).optional() });
const templateArgs = z.object({ feed, template: z.string().max(1000) });
const notifyArgs = z.object({ feed, notifies: z.boolean() });

export class FeedsModule extends Wording {
  config = config;
  follower = new Follower();

  removal = pagedList("remove", {
    title: () => this.t("whichToRemove"),
    source: (roomId: string) => this.follower.inRoom(roomId),
    id: ({ _id }) => _id,
    item: ({ title }) => title,
    select: async (ctx, subscription) => ctx.close(await this.follower.unsubscribe(subscription)),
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

    const followed = await this.follower.inRoom(roomId);
    const same = followed.find(({ source }) => source.url === found.source.url || source.url === url);
    if (same) return this.t("already", { title: same.title, number: same.number });
    const most = this.config.get("most");
    if (followed.length >= most) return this.t("full", { most });
    const { title, number, latest } = await this.follower.subscribe(
      roomId,
      compare(found).changes,
      this.follower.intervalMs,
    );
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
    const followed = await this.follower.inRoom(roomId);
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
    if (event.args) return this.follower.unsubscribe(await this.named(mx, event, event.args));
    if ((await this.follower.inRoom(event.roomId)).length === 0) return this.t("none", { prefix: mx.prefix });
    await this.removal.open(event, event.roomId);
  }

  @loader.command({ name: "feed check", help: "Check a feed now", usage: "<feed>", allowedFor: "room_admins" })
  async checkNow(mx: Mx, event: MessageEvent) {
    const subscription = await this.named(mx, event, event.args);
    const { _id, title, only, except } = subscription;
    const outcome = await utils.inTurn(_id, () => this.follower.check(mx, _id, event.roomId));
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

    const urls = new Set((await this.follower.inRoom(event.roomId)).map(({ source }) => source.url));
    const most = this.config.get("most");
    const counts = { imported: 0, importedAlready: 0, importedInvalid: 0, importedOver: 0 };
    for (const { title, url } of listed) {
      if (!url) counts.importedInvalid++;
      else if (urls.has(url)) counts.importedAlready++;
      else if (urls.size >= most) counts.importedOver++;
      else {
        urls.add(url);
        // The first checks are spread out, and so the later ones are too.
        await this.follower.subscribe(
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
    const feeds = (await this.follower.inRoom(event.roomId)).map(({ title, source }) => ({ title, url: source.url }));
    if (feeds.length === 0) return this.t("none", { prefix });
    const media = { data: writeOpml(feeds), name: "feeds.opml", mimeType: "text/x-opml" };
    await event.reply(this.t("exported", { count: feeds.length }), { media });
  }

  /** The room's feed that has this number or address, or else these words in its title or address. */
  private async named({ prefix }: Mx, { roomId }: MessageEvent, typed: string): Promise<Subscription> {
    const name = typed.trim();
    if (!name) throw new UsageError(this.tPlain("unnamed", { prefix }));
    const followed = await this.follower.inRoom(roomId);
    const isIn = (text: string): boolean => !/^\d+$/.test(name) && text.toLowerCase().includes(name.toLowerCase());
    const exact = followed.find(({ number, source }) => name === String(number) || name === source.url);
    const fitting = exact ? [exact] : followed.filter(({ title, source }) => isIn(title) || isIn(source.url));
    if (!fitting[0]) throw new UsageError(this.tPlain("unknown", { name, prefix }));
    if (fitting.length === 1) return fitting[0];
    throw new UsageError(this.tPlain("ambiguous", { name, numbers: fitting.map(({ number }) => number).join(", ") }));
  }

  private async change(mx: Mx, event: MessageEvent, name: string, $set: Partial<Subscription>): Promise<Subscription> {
    const subscription = await this.named(mx, event, name);
    await this.follower.subscriptions.updateOne({ _id: subscription._id }, { $set });
    return { ...subscription, ...$set };
  }
}
