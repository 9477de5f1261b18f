import type { EmojiCallbackContext, Html, MessageEvent, Mx } from "keymoji";
import { EmojiButton, EmojiKeyBoard, html, loader, rateLimit, utils } from "keymoji";
import * as z from "zod";
import { type Args, BY_POWER, type Case, membership, Part, SET_UP } from "./part.ts";
import type { Sanctions } from "./sanctions.ts";
import { HOUR } from "./span.ts";

type Report = Case & { eventId?: string | undefined; quote?: string | undefined; done: [Verdict, string][] };
type Verdict = keyof typeof VERDICTS;

const VERDICTS = { redact: "🗑️", mute: "🔇", ban: "🔨", close: "✅" };

/** Reports, which become cards in the moderators' room. */
export class Reports extends Part {
  constructor(private readonly sanctions: Sanctions) {
    super();
  }

  @loader.command({
    ...SET_UP,
    name: "reports to",
    help: "Send this room's reports to another",
    usage: "<room>",
    args: z.string().regex(/^(!\S+|#[^:\s]+:\S+)$/, "give a room's pill, address or id"),
  })
  async sendReports(mx: Mx, { roomId: here, sender: by }: MessageEvent, room: string) {
    const roomId = room.startsWith("#") ? await utils.resolveAlias(room) : room;
    if (roomId === here) return this.t("sameRoom");
    if (!roomId || !(await utils.isJoined(roomId)) || (await membership({ roomId, userId: by })) !== "join")
      return this.t("noSuchRoom", { room });
    await this.authorize(mx, "speak", { roomId, by });
    await this.db.set(`reports ${await utils.roomKey(here)}`, roomId);
    return this.t("reportsTo", { room: (await utils.getRoom(roomId)).name ?? room });
  }

  @loader.command({ ...SET_UP, name: "reports off", help: "Take no more reports in this room" })
  async stopReports(_mx: Mx, { roomId }: MessageEvent) {
    await this.db.delete(`reports ${await utils.roomKey(roomId)}`);
    return this.t("reportsOff");
  }

  @loader.command({
    ...BY_POWER,
    help: "Tell the moderators of the message that you reply to, or of a user",
    usage: "[user] [reason]",
    use: [rateLimit({ count: 5, per: "10m" })],
  })
  async report(mx: Mx, event: MessageEvent, typed: Args) {
    const stored = await this.db.get<string>(`reports ${await utils.roomKey(event.roomId)}`);
    if (!stored) return this.t("noReportRoom", { command: `${mx.prefix}reports to` });
    const roomId = await utils.currentRoom(stored);
    if (!(await utils.isJoined(roomId))) return this.t("reportRoomGone");
    const given = await this.caseOf(event, typed);
    const replied = await utils.repliedTo(event);
    const message = replied?.sender === given.userId ? replied : undefined;
    if (!message || (await this.db.compareAndSet(`reported ${message.id}`, undefined, true, { ttl: "1d" }))) {
      const wouldLeak = (await utils.isEncrypted(event.roomId)) && !(await utils.isEncrypted(roomId));
      const quote = wouldLeak ? this.tPlain("encrypted") : message?.body.slice(0, 500);
      const data: Report = { ...given, eventId: message?.id, quote, done: [] };
      const buttons = (Object.keys(VERDICTS) as Verdict[])
        .filter((verdict) => message || verdict !== "redact")
        .map(
          (verdict) =>
            new EmojiButton({
              emoji: VERDICTS[verdict],
              data: verdict,
              label: this.tPlain(`button:${verdict}`),
              confirms: true,
            }),
        );
      const replyMarkup = new EmojiKeyBoard({
        rows: [buttons],
        callback: this.judge,
        data,
        allowedSenders: "everyone",
        ttl: "30d",
      });
      await utils.answer(mx, await this.describe(data), { roomId, replyMarkup, kind: "text" });
    }
    // A repost takes the command away where the bot may, so that the room does not keep the accusation.
    await event.reply(this.t("reported"), { by: "repost" });
  }

  @loader.callback()
  async judge(ctx: EmojiCallbackContext<Verdict, Report>) {
    const { mx, payload: verdict, sender: by, data: report } = ctx;
    // Where the bot may not take a tap away, its sender's tidying up would count as a second one.
    if (ctx.gesture === "remove" && ctx.tapsStay && report.done.some(([done]) => done === verdict)) return;
    const given = { roomId: await utils.currentRoom(report.roomId), userId: report.userId, by, reason: "" };
    if (verdict === "close") await this.authorize(mx, "redact", { roomId: given.roomId, by });
    else if (verdict !== "redact")
      await this.sanctions.impose(mx, verdict, given, verdict === "mute" ? HOUR : undefined);
    else if (report.eventId) {
      await this.authorize(mx, "redact", given);
      await utils.redact(report.roomId, report.eventId, this.signed(given));
    }
    report.done = [...report.done.filter(([done]) => done !== verdict), [verdict, by]];
    if (verdict === "close") await ctx.close();
    await ctx.edit(await this.describe(report));
  }

  private async describe({ roomId, by, userId, reason, eventId, quote, done }: Report): Promise<Html> {
    const { name, aliases } = await utils.getRoom(roomId);
    const link = `https://matrix.to/#/${encodeURIComponent(roomId)}/${encodeURIComponent(eventId ?? "")}`;
    const head = this.t("report", {
      reporter: utils.mention(by),
      user: utils.mention(userId),
      room: name ?? aliases[0] ?? roomId,
      reason: this.because(reason),
      quote: eventId ? this.t("quote", { text: quote, link }) : "",
    });
    return html.join([head, ...done.map(([verdict, by]) => this.t(`done:${verdict}`, { by: utils.mention(by) }))]);
  }
}
