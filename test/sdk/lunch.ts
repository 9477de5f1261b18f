import type { EmojiCallbackContext, FSMContext, MessageEvent, Mx } from "keymoji";
import { EmojiButton, EmojiKeyBoard, html, loader, statesGroup, UsageError, utils } from "keymoji";
import * as z from "zod";

export const Meta = { name: "Lunch", description: "Takes lunch orders", version: "1.0.0", tags: ["food"] };

const Order = statesGroup("Order", ["dish", "portions"], { timeout: "10m" });

@loader.tds
export class LunchModule extends loader.Module {
  strings = { howMany: "How much <b>{dish}</b>?" };

  config = loader.config({ most: { schema: z.number().int().min(1), default: 8, description: "Largest order" } });

  @loader.command({ help: "Order lunch", aliases: ["eat"], allowedFor: "everyone" })
  async lunch(mx: Mx, event: MessageEvent) {
    await mx.fsm.setState(event, Order.dish);
    return "What would you like?";
  }

  @loader.state(Order.dish)
  async dish(_mx: Mx, event: MessageEvent, ctx: FSMContext) {
    await ctx.updateData({ dish: event.body });
    await ctx.setState(Order.portions);
    return this.t("howMany", { dish: event.body });
  }

  @loader.state(Order.portions, { schema: z.coerce.number().int().min(1) })
  async portions(mx: Mx, event: MessageEvent, ctx: FSMContext, portions: number) {
    if (portions > this.config.get("most")) throw new UsageError("Too much.");
    const { dish } = await ctx.getData();
    await ctx.clear();
    const replyMarkup = new EmojiKeyBoard({
      rows: [[new EmojiButton({ emoji: "✅", data: "yes" }), new EmojiButton({ emoji: "❌", data: "no" })]],
      callback: this.decided,
      data: { portions },
    });
    await utils.answer(mx, html`${portions} × <b>${dish}</b>?`, { event, replyMarkup });
  }

  @loader.callback()
  async decided(ctx: EmojiCallbackContext<string, { portions: number }>) {
    const total = await this.db.increment("portions", ctx.payload === "yes" ? ctx.data.portions : 0);
    await ctx.edit(`${total} so far.`);
    await ctx.close();
  }
}
