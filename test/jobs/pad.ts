import { moduleSource } from "../support/bot.ts";

/** `.pad` shows one button, or changes it. A press answers with its payload, after a minute if it has one. */
export const PAD = moduleSource(
  "Pad",
  `@loader.command({ help: "x", allowedFor: "everyone" })
   async pad(mx, event) {
     const rows = [[new EmojiButton({ emoji: "a", data: event.args })]];
     const replyMarkup = new EmojiKeyBoard({ rows, callback: this.pressed, allowedSenders: "everyone" });
     await this.db.set("id", await utils.answer(mx, "pad", { event, replyMarkup, editId: await this.db.get("id") }));
   }
   @loader.callback()
   async pressed(ctx) {
     if (ctx.payload) await new Promise((resolve) => setTimeout(resolve, 60_000));
     return ctx.sender + " chose " + ctx.payload;
   }`,
);
