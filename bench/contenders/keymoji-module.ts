// The benchmark's work, as a Keymoji module.
import { EmojiButton, EmojiKeyBoard, loader, utils } from "keymoji";

export const Meta = { name: "Bench", description: "Echoes, and turns pages", version: "1.0.0", tags: [] };

export class BenchModule extends loader.Module {
  strings = {};

  @loader.command({ help: "Repeat the text", allowedFor: "everyone" })
  echo(_mx, event) {
    return event.args;
  }

  @loader.command({ help: "Open the book", allowedFor: "everyone" })
  async book(mx, event) {
    const rows = [[..."0123456789"].map((emoji) => new EmojiButton({ emoji, data: emoji }))];
    const replyMarkup = new EmojiKeyBoard({ rows, callback: this.turn, data: { page: 0 } });
    await utils.answer(mx, "Page 0", { event, replyMarkup });
  }

  @loader.callback()
  async turn(ctx) {
    await ctx.edit(`Page ${++ctx.data.page}`);
  }
}
