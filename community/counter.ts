import type { EmojiCallbackContext, MessageEvent, Mx, Text } from "keymoji";
import { EmojiButton, EmojiKeyBoard, loader, UsageError, utils } from "keymoji";

export const Meta = {
  name: "Counter",
  description: "A tally that the whole room can tap",
  version: "1.0.0",
  tags: ["tools"],
};

const LONGEST_TITLE = 200;

interface Tally {
  title: string;
  count: number;
}

@loader.tds
export class CounterModule extends loader.Module {
  strings = { tally: "{title}: <b>{count}</b>" };

  @loader.command({ help: "Start a tally", usage: "[title]", allowedFor: "everyone" })
  async counter(mx: Mx, event: MessageEvent): Promise<void> {
    if (event.args.length > LONGEST_TITLE) throw new UsageError(`A title may have ${LONGEST_TITLE} characters.`);
    const data: Tally = { title: event.args || "Count", count: 0 };
    const rows = [
      [new EmojiButton({ emoji: "➕", data: 1, primary: true }), new EmojiButton({ emoji: "➖", data: -1 })],
    ];
    const replyMarkup = new EmojiKeyBoard({ rows, callback: this.step, allowedSenders: "everyone", data });
    await utils.answer(mx, this.show(data), { event, replyMarkup });
  }

  @loader.callback()
  async step(ctx: EmojiCallbackContext<number, Tally>): Promise<void> {
    ctx.data.count += ctx.payload;
    await ctx.edit(this.show(ctx.data));
  }

  private show({ title, count }: Tally): Text {
    return this.t("tally", { title, count });
  }
}
