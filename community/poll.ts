import type { EmojiCallbackContext, MessageEvent, Mx, Text } from "keymoji";
import { EmojiButton, EmojiKeyBoard, html, loader, utils } from "keymoji";
import * as z from "zod";

export const Meta = {
  name: "Poll",
  description: "Polls with one vote each, counted live",
  version: "1.0.0",
  tags: ["tools", "voting"],
};

const KEYS = ["1️⃣", "2️⃣", "3️⃣", "4️⃣", "5️⃣", "6️⃣", "7️⃣", "8️⃣", "9️⃣", "🔟"];
const END = -1;

// A poll must fit one message, which is edited at each vote.
const line = z.string().max(200);
const args = z.object({
  question: line,
  options: z.array(line).min(2).max(KEYS.length),
});

interface Poll {
  question: string;
  options: string[];
  author: string;
  /** Each voter's option. */
  votes: Record<string, number>;
  /** Where the bot may not take a changed vote's tap away: the options on which each voter's taps stand. */
  taps?: Record<string, number[]>;
}

@loader.tds
export class PollModule extends loader.Module {
  strings = {
    open: "📊 <b>{question}</b>\n{lines}\n🏁 ends the poll, for its author.",
    ended: "📊 <b>{question}</b> (ended)\n{lines}",
    line: "{key} {option}: <b>{votes}</b> {bar}{moved}",
    moved: { one: " (1 tap is from a changed vote)", other: " ({count} taps are from changed votes)" },
  };

  @loader.command({
    help: "Start a poll, as in: poll Where do we eat? Pizza, Thai place",
    args,
    allowedFor: "everyone",
  })
  async poll(mx: Mx, event: MessageEvent, { question, options }: z.output<typeof args>): Promise<void> {
    const data: Poll = { question, options, author: event.sender, votes: {} };
    const choices = KEYS.slice(0, options.length).map((emoji, index) => new EmojiButton({ emoji, data: index }));
    const replyMarkup = new EmojiKeyBoard({
      rows: [choices, [new EmojiButton({ emoji: "🏁", data: END, confirms: true })]],
      callback: this.vote,
      allowedSenders: "everyone",
      // A reaction that stays shows its voter what they chose.
      removeClicked: "earlier",
      data,
    });
    await utils.answer(mx, this.show("open", data), { event, replyMarkup });
  }

  @loader.callback()
  async vote(ctx: EmojiCallbackContext<number, Poll>): Promise<void> {
    const { payload, sender, data } = ctx;
    if (payload === END) {
      if (sender !== data.author) return;
      await ctx.edit(this.show("ended", data));
      return ctx.close();
    }
    const isRemoval = ctx.gesture === "remove";
    // On the bot's own account every tap is a removal. Anyone else who removes an earlier choice changes no vote.
    const isOwn = sender === ctx.mx.userId;
    const shown = String(this.show("open", data));
    if (isRemoval && data.votes[sender] === payload) delete data.votes[sender];
    else if (!isRemoval || isOwn) data.votes[sender] = payload;
    if (ctx.tapsStay && !isOwn && ctx.gesture !== "text") {
      const others = data.taps?.[sender]?.filter((option) => option !== payload) ?? [];
      data.taps = { ...data.taps, [sender]: isRemoval ? others : [...others, payload] };
    }
    const text = this.show("open", data);
    if (String(text) !== shown) await ctx.edit(text);
  }

  private show(stage: "open" | "ended", { question, options, votes, taps = {} }: Poll): Text {
    const cast = Object.values(votes);
    const lines = options.map((option, index) => {
      const count = cast.filter((vote) => vote === index).length;
      const bar = "█".repeat(Math.round((10 * count) / Math.max(1, cast.length)));
      const stale = Object.entries(taps).filter(([voter, own]) => own.includes(index) && votes[voter] !== index).length;
      const moved = stale > 0 ? this.t("moved", { count: stale }) : "";
      return this.t("line", { key: KEYS[index], option, votes: count, bar, moved });
    });
    return this.t(stage, { question, lines: html.join(lines) });
  }
}
