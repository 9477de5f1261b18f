import type { EmojiCallbackContext, MessageEvent, Mx, Text } from "keymoji";
import { EmojiButton, EmojiKeyBoard, html, loader, utils } from "keymoji";
import { admin, type DeviceInfo, type OpenedVerification, type VerificationInfo } from "keymoji/admin";
import * as z from "zod";

export const Meta = {
  name: "Devices",
  description: "Lists and verifies the devices of the bot's account",
  version: "1.0.0",
  tags: ["core"],
};

const MOST_DEVICES = 100;
const LONGEST_NAME = 80;

const args = z.object({ device: z.string().optional() });

@loader.tds
export class DevicesModule extends loader.Module {
  strings = {
    signed: "✅ {device}: signed",
    verified: "☑️ {device}: verified by this bot only",
    unverified: "⚠️ {device}: not verified",
    unencrypted: "➖ {device}: no encryption",
    current: " (this bot)",
    more: "…and {count} more.",
    // For a handler that began before `request` was reported: when it is replayed, it must send the same text.
    waiting: "Accept the verification request on {other}.",
    comparing: "Does {other} show these emoji, in this order?\n{emoji}",
    confirmed: "Now confirm on {other} too.",
    done: "✅ Verified {other}.",
    cancelled: "❌ The verification was cancelled or ran out of time.",
    newRequest: "The bot has sent a new verification request to {other}. Accept it there.",
    sentRequest: "The bot's earlier request to {other} is still open. Accept it there.",
    receivedRequest: "The bot has accepted the request from {other}. Choose to compare emoji there.",
    noneUnderWay: "No verification was under way.",
    alsoUnderWay: "Also under way: {other}. Send <code>{command}</code> to see it.",
    emojiMismatch:
      "❌ The emoji did not match, so {other} is not verified. If you compared the right device, someone may be intercepting the connection.",
    keyMismatch: "❌ The keys did not match, so {other} is not verified. Someone may be intercepting the connection.",
    timeout: "❌ The verification ran out of time. Start it again.",
    otherSide: "❌ The verification was cancelled on {other}.",
    answeredElsewhere: "❌ Another device answered the request before the bot did.",
    overlap: "❌ The verification was cancelled, as another one with the same user began. Do one at a time.",
    named: "device <code>{deviceId}</code> of {userId}",
    unnamed: "another device of {userId}",
  };

  @loader.command({ help: "List the devices of the bot's account, and their trust", allowedFor: "owner" })
  async devices(): Promise<Text> {
    const devices = await admin("devices.list", {});
    const lines = devices.slice(0, MOST_DEVICES).map((device) => this.line(device));
    if (devices.length > lines.length) lines.push(this.t("more", { count: devices.length - lines.length }));
    return html.join(lines);
  }

  @loader.command({ help: "Verify a device by comparing emoji", args, allowedFor: "owner" })
  async verify(mx: Mx, event: MessageEvent, { device }: z.output<typeof args>): Promise<void> {
    const opened = await admin("devices.verify", { deviceId: device });
    const { id } = opened;
    const isWaiting = opened.state === "waiting";
    if (isWaiting) await event.reply(this.introduce(opened, device));
    const verification = isWaiting ? await admin("devices.follow", { id }) : opened;
    const keyboard = new EmojiKeyBoard({
      rows: [
        [new EmojiButton({ emoji: "✅", data: true, confirms: true }), new EmojiButton({ emoji: "❌", data: false })],
      ],
      callback: this.compared,
      allowedSenders: "owner",
      ttl: "10m",
      data: { id },
    });
    const replyMarkup = verification.state === "comparing" ? keyboard : undefined;
    const text = isWaiting ? this.describe(verification) : this.introduce(opened, device);
    await utils.answer(mx, text, { event, replyMarkup });
  }

  @loader.callback()
  async compared(ctx: EmojiCallbackContext<boolean, { id: string }>): Promise<void> {
    const { id } = ctx.data;
    const verification = await admin("devices.confirm", { id, matches: ctx.payload });
    await ctx.close();
    if (verification.state !== "confirmed") {
      await ctx.edit(this.describe(verification));
      return;
    }
    // The emoji stay in view, as the other device is still to be compared with them.
    await ctx.edit(html.join([this.row(verification), this.describe(verification)]));
    await ctx.edit(this.describe(await admin("devices.follow", { id })));
  }

  private line({ id, name, isCurrent, trust }: DeviceInfo): Text {
    const label = name ? ` ${name.replace(/\s+/g, " ").slice(0, LONGEST_NAME)}` : "";
    return this.t(trust, { device: html`<code>${id}</code>${label}${isCurrent ? this.t("current") : ""}` });
  }

  /** The first answer to `.verify`, which also says whose request this is, and which others there are. */
  private introduce(opened: OpenedVerification, device: string | undefined): Text {
    const { state, request, others = [] } = opened;
    const main =
      state === "waiting" && request
        ? this.t(`${request}Request` as const, { other: this.nameOf(opened) })
        : this.describe(opened);
    const before = request === "new" && device === undefined ? [this.t("noneUnderWay")] : [];
    const after = others.map((each) => this.t("alsoUnderWay", { other: this.nameOf(each), command: each.command }));
    return before.length + after.length === 0 ? main : html.join([...before, main, ...after]);
  }

  private describe(verification: VerificationInfo): Text {
    const { state, cause } = verification;
    return this.t(cause ?? state, { other: this.nameOf(verification), emoji: this.row(verification) });
  }

  private nameOf({ userId: id, deviceId }: Pick<VerificationInfo, "userId" | "deviceId">): Text {
    const userId = utils.mention(id);
    return deviceId === undefined ? this.t("unnamed", { userId }) : this.t("named", { userId, deviceId });
  }

  private row({ emoji }: VerificationInfo): string {
    return emoji.map(({ symbol, name }) => `${symbol} ${name}`).join(", ");
  }
}
