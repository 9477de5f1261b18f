import type { EmojiCallbackContext, MessageEvent, Mx, Text } from "keymoji";
import { EmojiButton, EmojiKeyBoard, html, loader, utils } from "keymoji";
import { admin, type DeviceInfo, type VerificationInfo } from "keymoji/admin";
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
    waiting: "Accept the verification request on {other}.",
    comparing: "Does {other} show these emoji, in this order?\n{emoji}",
    confirmed: "Now confirm on {other} too.",
    done: "✅ Verified {other}.",
    cancelled: "❌ The verification was cancelled or ran out of time.",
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
    let verification = await admin("devices.verify", { deviceId: device });
    const { id } = verification;
    if (verification.state === "waiting") {
      await event.reply(this.describe(verification));
      verification = await admin("devices.follow", { id });
    }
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
    await utils.answer(mx, this.describe(verification), { event, replyMarkup });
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

  private describe(verification: VerificationInfo): Text {
    const { state, deviceId } = verification;
    const userId = utils.mention(verification.userId);
    const other = deviceId === undefined ? this.t("unnamed", { userId }) : this.t("named", { userId, deviceId });
    return this.t(state, { other, emoji: this.row(verification) });
  }

  private row({ emoji }: VerificationInfo): string {
    return emoji.map(({ symbol, name }) => `${symbol} ${name}`).join(", ");
  }
}
