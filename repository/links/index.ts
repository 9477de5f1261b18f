import type { Media, MessageEvent, Mx, RoomEvent, Typed } from "keymoji";
import { filters, html, loader, rateLimit, UsageError, utils } from "keymoji";
import * as z from "zod";
import { isOn, linksIn, pageKey } from "./find.ts";
import { Browser, type Found } from "./look-up.ts";
import { clip } from "./page.ts";

export const Meta = {
  name: "Links",
  description: "Previews the links in a chat, with a title, a summary and a picture",
  version: "1.0.0",
  tags: ["web", "previews"],
  permissions: ["net:*", "net:setting:intranet"],
  dependencies: ["htmlparser2@^10", "linkifyjs@^4"],
};

/** The previews of one message: the hashes of a link and of the page that it led to, and the preview's id. */
type Shown = { link: string; page: string; id: string }[];

const SMALLEST_PICTURE = 48;
const names = z.array(z.string().max(255)).max(200);

export class LinksModule extends loader.Module {
  strings = {
    preview: '<b><a href="{link}">{title}</a></b> · {site}',
    on: "Links are previewed in this room.",
    onEncrypted: "Links are previewed in this room. It is encrypted, but the sites will see that the bot visits them.",
    off: "Links are not previewed in this room.",
    offEncrypted: "Links are not previewed, since this room is encrypted. <code>{prefix}link on</code> changes that.",
    ignored: "Ignored: {names}",
    noneIgnored: "Nothing is ignored.",
    notIgnored: "{name} is not among what this room ignores.",
    noName: "Give a site, such as example.org, or a user.",
    noLink: "Give a link, or reply to a message that has one.",
    failed: "There is no preview. {why}",
    blank: "The page has no title or description.",
  };

  config = loader.config({
    previews: {
      schema: z.enum(["unencrypted", "on", "off"]),
      default: "unencrypted",
      description: "Whether links are previewed unasked: on, off, or only in unencrypted rooms",
    },
    perMessage: { schema: z.int().min(1).max(5), default: 3, description: "How many links of a message are previewed" },
    picture: { schema: z.int().min(0).max(1200), default: 400, description: "A picture's longest side; 0 for none" },
    ignored: { schema: names, default: [], description: "Sites and users whose links get no preview unasked" },
    blocked: { schema: names, default: [], perRoom: false, description: "Sites that are previewed in no room" },
    userAgent: {
      schema: z.string().regex(/^[ -~]+$/),
      default: "Keymoji (link preview bot)",
      perRoom: false,
      description: "What the bot calls itself to sites",
    },
    intranet: { schema: z.string().optional(), description: "A private host whose pages any room may preview" },
  });

  /** Notices, and whatever a Keymoji bot sends, never reach a watcher. */
  @loader.watcher(filters.text.and(filters.custom((event) => linksOf(event).length > 0)()))
  async onMessage(mx: Mx, event: MessageEvent) {
    await utils.inTurn(event.id, () => this.update(mx, event));
  }

  @loader.watcher(filters.edited.and(filters.text))
  async onEdit(mx: Mx, event: MessageEvent) {
    await this.onMessage(mx, event);
  }

  /** A moderator who removes spam should not have to remove its previews too. */
  @loader.on("m.room.redaction")
  async onRedaction(_mx: Mx, { roomId, content: { redacts } }: RoomEvent & Typed<"m.room.redaction">) {
    if (!redacts) return;
    await utils.inTurn(redacts, async () => {
      const shown = await this.db.get<Shown>(`shown ${redacts}`, []);
      for (const preview of shown) await this.retract(roomId, preview);
      if (shown.length > 0) await this.db.delete(`shown ${redacts}`);
    });
  }

  @loader.command({
    help: "Preview a link, or that of the message you reply to",
    usage: "[url]",
    allowedFor: "everyone",
    use: [rateLimit({ count: 10, per: "5m" })],
  })
  async preview(mx: Mx, event: MessageEvent) {
    const typed = event.args.trim().replace(/^<(.*)>$/, "$1");
    const text = typed.replace(/^(?=[\w-]+\.[\w-])/, "https://") || (await utils.repliedTo(event))?.body;
    const [link] = linksIn(text?.replace(/[<>`]/g, " ") ?? "");
    if (!link) throw new UsageError(this.tPlain("noLink"));
    const browser = this.browser(mx, []);
    const found = await browser.lookUp(link).catch((error: Error) => error);
    if (found instanceof Error) return this.t("failed", { why: found.message });
    if (!found.title && !found.description) return this.t("failed", { why: this.t("blank") });
    await this.send(event, link, found, browser);
  }

  @loader.command({
    name: "link status",
    aliases: ["links status"],
    help: "Tell whether links are previewed here",
    allowedFor: "everyone",
  })
  async status({ prefix }: Mx, { roomId }: MessageEvent) {
    const why = this.config.get("previews") === "off" ? "off" : "offEncrypted";
    return html.join([this.t((await this.isOnIn(roomId)) ? "on" : why, { prefix }), this.ignoredList()]);
  }

  @loader.command({
    name: "link on",
    aliases: ["links on"],
    help: "Preview links in this room",
    allowedFor: "room_admins",
  })
  async turnOn(_mx: Mx, { roomId }: MessageEvent) {
    await this.config.set("previews", "on", { roomId });
    return this.t((await utils.isEncrypted(roomId)) ? "onEncrypted" : "on");
  }

  @loader.command({
    name: "link off",
    aliases: ["links off"],
    help: "Stop previewing links in this room",
    allowedFor: "room_admins",
  })
  async turnOff(_mx: Mx, { roomId }: MessageEvent) {
    await this.config.set("previews", "off", { roomId });
    return this.t("off");
  }

  @loader.command({
    name: "link ignore",
    help: "Leave a site's or a user's links alone: link ignore example.org",
    usage: "<site or user>",
    args: z.object({ name: z.string() }),
    allowedFor: "room_admins",
  })
  async ignore(_mx: Mx, { roomId }: MessageEvent, { name }: { name: string }) {
    await this.config.set("ignored", [...new Set([...this.config.get("ignored"), this.siteOrUser(name)])], { roomId });
    return this.ignoredList();
  }

  @loader.command({
    name: "link unignore",
    help: "Preview a site's or a user's links again",
    usage: "<site or user>",
    args: z.object({ name: z.string() }),
    allowedFor: "room_admins",
  })
  async unignore(_mx: Mx, { roomId }: MessageEvent, args: { name: string }) {
    const [name, ignored] = [this.siteOrUser(args.name), this.config.get("ignored")];
    if (!ignored.includes(name)) throw new UsageError(this.tPlain("notIgnored", { name }));
    await this.config.set("ignored", ignored.toSpliced(ignored.indexOf(name), 1), { roomId });
    return this.ignoredList();
  }

  private async wantedLinks(event: MessageEvent): Promise<string[]> {
    const ignored = this.config.get("ignored");
    const unwanted = [...ignored, ...this.config.get("blocked")];
    const links = [...new Set(linksOf(event))].filter((link) => !isOn(link, unwanted));
    if (links.length === 0 || ignored.includes(event.sender) || !(await this.isOnIn(event.roomId))) return [];
    return links.slice(0, this.config.get("perMessage"));
  }

  /** Gives a new or edited message the previews that it should have. */
  private async update(mx: Mx, event: MessageEvent): Promise<void> {
    const before = await this.db.get<Shown>(`shown ${event.id}`, []);
    const present = before.length > 0 ? await Promise.all(linksOf(event).map(hashOf)) : [];
    const shown = before.filter(({ link }) => present.includes(link));
    for (const preview of before) if (!shown.includes(preview)) await this.retract(event.roomId, preview);

    const browser = this.browser(mx, this.config.get("ignored"));
    for (const address of await this.wantedLinks(event)) {
      const link = await hashOf(address);
      if (shown.some((preview) => preview.link === link) || !(await this.claim(event.roomId, link))) continue;
      if (!(await this.isWithinLimits(event))) {
        await this.release(event.roomId, link);
        break;
      }
      const found = await browser.lookUp(address).catch((error: Error) => this.log.debug(error.message));
      if (!found || !(found.title || found.description)) continue;
      // A short link to a page that has just been shown is a repeat, and is how some bots answer a link.
      const page = await hashOf(found.url);
      if (page === link || (await this.claim(event.roomId, page)))
        shown.push({ link, page, id: await this.send(event, address, found, browser) });
    }
    if (before.length + shown.length > 0) await this.db.set(`shown ${event.id}`, shown, { ttl: "7d" });
  }

  /** True once an hour for a page in a room. So a bot that answers a preview with the same link is not answered. */
  private async claim(roomId: string, hash: string): Promise<boolean> {
    return this.db.compareAndSet(`recent ${await utils.roomKey(roomId)} ${hash}`, undefined, true, { ttl: "1h" });
  }

  private async release(roomId: string, hash: string): Promise<void> {
    await this.db.delete(`recent ${await utils.roomKey(roomId)} ${hash}`);
  }

  private async retract(roomId: string, { link, page, id }: Shown[number]): Promise<void> {
    for (const hash of new Set([link, page])) await this.release(roomId, hash);
    await utils.redact(roomId, id);
  }

  /** Counts links, where `rateLimit` would count messages. A bot that answers with ever new links is stopped here. */
  private async isWithinLimits({ roomId, sender }: MessageEvent): Promise<boolean> {
    const count = async (key: string, ttl: string): Promise<number> =>
      (await this.db.compareAndSet(key, undefined, 1, { ttl })) ? 1 : this.db.increment(key);
    return (await count(`count ${roomId} ${sender}`, "5m")) <= 6 && (await count(`count ${roomId}`, "1m")) <= 8;
  }

  private async send(event: MessageEvent, link: string, found: Found, browser: Browser): Promise<string> {
    const { host } = new URL(found.url);
    const title = clip(found.title || host, 150);
    const site = found.file ? describeFile(found.file) : clip(found.site || host.replace(/^www\./, ""), 60);
    const heading = this.t("preview", { link, title, site });
    const description = clip(found.description ?? "", 300);
    const text = description && description !== title ? html.join([heading, description]) : heading;
    // A picture that is missing or cannot be read leaves the rest of the preview.
    const media = await this.thumbnail(found, browser).catch((error: Error) => void this.log.debug(error.message));
    return event.reply(text, { media, by: "reply" });
  }

  private async thumbnail({ picture, image }: Found, browser: Browser): Promise<Media | undefined> {
    const side = this.config.get("picture");
    const source = side > 0 && (picture ?? (image && (await browser.picture(image))));
    if (!source) return undefined;
    const small = await utils.convertImage(source, { width: side, height: side, fit: "scale-down", format: "jpeg" });
    const isIcon = Math.max(small.width, small.height) < Math.min(side, SMALLEST_PICTURE);
    return isIcon ? undefined : { ...small, name: "preview.jpg" };
  }

  private browser({ language }: Mx, ignored: string[]): Browser {
    const blocked = [...this.config.get("blocked"), ...ignored];
    return new Browser({ userAgent: this.config.get("userAgent"), language, blocked });
  }

  private async isOnIn(roomId: string): Promise<boolean> {
    const previews = this.config.get("previews");
    return previews === "unencrypted" ? !(await utils.isEncrypted(roomId)) : previews === "on";
  }

  private siteOrUser(typed: string): string {
    if (/^@\S+:\S+$/.test(typed)) return typed;
    const host = URL.parse(typed.includes("://") ? typed : `https://${typed}`)?.hostname;
    if (!host?.includes(".")) throw new UsageError(this.tPlain("noName"));
    return host.replace(/^(www|\*)\./, "");
  }

  private ignoredList() {
    const ignored = this.config.get("ignored");
    return this.t(ignored.length > 0 ? "ignored" : "noneIgnored", { names: ignored.join(", ") });
  }
}

function linksOf({ body, content: { formatted_body: markup } }: MessageEvent): string[] {
  return linksIn(body, typeof markup === "string" ? markup : undefined);
}

/** Only hashes are stored, since the links may be an encrypted room's. */
async function hashOf(link: string): Promise<string> {
  const digest = await crypto.subtle.digest("SHA-256", new TextEncoder().encode(pageKey(link)));
  return btoa(String.fromCharCode(...new Uint8Array(digest, 0, 12)));
}

function describeFile({ type, bytes }: NonNullable<Found["file"]>): string {
  const size = bytes >= 1e6 ? `${(bytes / 1e6).toFixed(1)} MB` : `${Math.ceil(bytes / 1e3)} kB`;
  return bytes > 0 ? `${clip(type, 60)}, ${size}` : clip(type, 60);
}
