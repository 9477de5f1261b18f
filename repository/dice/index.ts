import type { EmojiCallbackContext, MessageEvent, Mx, Text } from "keymoji";
import { EmojiButton, EmojiKeyBoard, html, loader, UsageError, utils } from "keymoji";
import * as z from "zod";
import { DiceError, type Roll, roll } from "./notation.ts";

export const Meta = {
  name: "Dice",
  description: "Rolls dice, with arithmetic: (3d6+2)*4, 4d6kh3, 2d20kl1",
  version: "1.0.0",
  tags: ["games"],
  dependencies: ["jsep@^1.6"],
};

export class DiceModule extends loader.Module {
  strings = {
    rolled: "🎲 {who}: {working} = <b>{total}</b>{reason}",
    plain: "🎲 {who}: <b>{total}</b>{reason}",
    notation: "That is no roll that I know. Try 2d6, (3d6+2)*4, 4d6kh3 or 3d6!.",
    tooMany: "A roll may have up to 1000 dice, with up to a million sides each.",
    noNumber: "That does not come to a number.",
  };

  config = loader.config({
    usual: { schema: z.string().max(100), default: "d6", description: "What is rolled when nothing is named" },
    button: { schema: z.boolean(), default: true, description: "Whether a roll has a button to roll the same" },
  });

  @loader.command({ help: "Roll dice: roll (3d6+2)*4 # damage", usage: "[dice] [# reason]", allowedFor: "everyone" })
  async roll(_mx: Mx, event: MessageEvent) {
    const text = await this.describe(event.args, event.sender);
    if (!this.config.get("button")) return text;
    const rows = [[new EmojiButton({ emoji: "🎲", data: "again" })]];
    const replyMarkup = new EmojiKeyBoard({
      rows,
      callback: this.again,
      data: { typed: event.args },
      allowedSenders: "everyone",
      ttl: "1h",
    });
    return event.reply(text, { replyMarkup });
  }

  @loader.callback()
  async again(ctx: EmojiCallbackContext<string, { typed: string }>) {
    return this.describe(ctx.data.typed, ctx.sender);
  }

  private async describe(typed: string, userId: string): Promise<Text> {
    const [dice = "", ...note] = typed.replace(/^([^#]*?)(?:^|\s)for\s/i, "$1#").split("#");
    const { total, working } = this.attempt(dice.trim() || this.config.get("usual"));
    const reason = note.length > 0 ? html` for ${note.join("#").trim().slice(0, 200)}` : "";
    const who = await utils.displayName(userId);
    return this.t(working === undefined ? "plain" : "rolled", { who, working, total, reason });
  }

  private attempt(notation: string): Roll {
    try {
      return roll(notation);
    } catch (error) {
      throw new UsageError(this.tPlain(error instanceof DiceError ? error.reason : "notation"));
    }
  }
}
