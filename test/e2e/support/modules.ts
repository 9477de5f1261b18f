import { moduleSource } from "../../support/bot.ts";
import { makeZip } from "../../support/zip.ts";

/** A PNG of one pixel. */
export const PIXEL = "iVBORw0KGgoAAAANSUhEUgAAAAEAAAABCAYAAAAfFcSJAAAADUlEQVR42mP8z8BQDwAEhQGAhKmMIQAAAABJRU5ErkJggg==";

export const book = moduleSource(
  "Book",
  `@loader.command({ help: "Open the book" })
  async book(mx, event) {
    await utils.answer(mx, "Page 0", { event, replyMarkup: this.keyboard("⬅️", "➡️") });
  }

  @loader.callback()
  async turn(ctx) {
    await ctx.edit("Page " + ++ctx.data.page);
  }

  @loader.command({ help: "Show the cover" })
  async cover(mx, event) {
    const media = { data: Uint8Array.from(atob("${PIXEL}"), (c) => c.charCodeAt(0)), name: "front.png" };
    await utils.answer(mx, "Front", { event, media, replyMarkup: this.keyboard("⬅️", "➡️") });
  }

  @loader.command({ help: "Turn a cover over" })
  async flip(mx, event) {
    await utils.answer(mx, "Back", { event, editId: event.args, replyMarkup: this.keyboard("➡️", "🔍") });
    return "Flipped";
  }

  @loader.command({ help: "Repeat the text" })
  echo(mx, event) {
    return event.args;
  }

  keyboard(...keys) {
    const rows = [keys.map((emoji) => new EmojiButton({ emoji, data: emoji }))];
    return new EmojiKeyBoard({ rows, callback: this.turn, data: { page: 0 } });
  }`,
);

export const orderZip = makeZip({
  "order/words/receipt.ts": 'export const receipt = (dish: string, portions: number) => portions + " × " + dish;',
  "order/index.ts": moduleSource(
    "Order",
    `@loader.command({ help: "Order lunch" })
    async order(mx, event) {
      await mx.fsm.setState(event, Steps.dish);
      return "Which dish?";
    }

    @loader.state(Steps.dish)
    async dish(mx, event, ctx) {
      await ctx.updateData({ dish: event.body });
      await ctx.setState(Steps.portions);
      return "How many?";
    }

    @loader.state(Steps.portions, { schema: z.number({ error: "Give a number" }) })
    async portions(mx, event, ctx, portions) {
      const { dish } = await ctx.getData();
      await ctx.clear();
      return receipt(dish, portions);
    }`,
    { top: 'import { receipt } from "./words/receipt.ts";\nconst Steps = statesGroup("Order", ["dish", "portions"]);' },
  ),
});

export const spinner = moduleSource(
  "Spinner",
  `@loader.command({ help: "Never finish" })
  async spin(mx, event) {
    await event.reply("Spinning");
    for (;;) {}
  }

  @loader.command({ help: "Finish at once" })
  rest() {
    return "Resting";
  }`,
);
