import type { FSMContext, MessageEvent, Mx, Text } from "keymoji";
import { html, loader, statesGroup, utils } from "keymoji";
import * as z from "zod";

export const Meta = {
  name: "Survey",
  description: "Asks each person for a rating and a comment, and sums them up",
  version: "1.0.0",
  tags: ["feedback"],
};

const Survey = statesGroup("Survey", ["rating", "comment"], { timeout: "10m" });
const RATING = "Answer with a whole number from 1 to 5.";
const COMMENTS_SHOWN = 20;

interface Response {
  rating: number;
  comment: string;
}

@loader.tds
export class SurveyModule extends loader.Module {
  strings = {
    rating: "{question} (1 to 5)",
    comment: "What should change? Send <code>-</code> to skip.",
    thanks: "Thank you! You gave {rating} / 5.",
    empty: "Nobody here has answered yet.",
    results: "<b>{average} / 5</b> from {count}{comments}",
  };

  config = loader.config({
    question: { schema: z.string().min(1), default: "How was your week?", description: "What people rate" },
  });

  @loader.command({ help: "Answer the survey", allowedFor: "everyone" })
  async survey(mx: Mx, event: MessageEvent): Promise<Text> {
    await mx.fsm.setState(event, Survey.rating);
    return this.t("rating", { question: this.config.get("question") });
  }

  @loader.state(Survey.rating, { schema: z.int(RATING).min(1, RATING).max(5, RATING) })
  async rated(_mx: Mx, _event: MessageEvent, ctx: FSMContext<Response>, rating: number): Promise<Text> {
    await ctx.updateData({ rating });
    await ctx.setState(Survey.comment);
    return this.t("comment");
  }

  @loader.state(Survey.comment, { schema: z.string().max(500, "Please keep it to 500 characters.") })
  async commented(_mx: Mx, event: MessageEvent, ctx: FSMContext<Response>, comment: string): Promise<Text> {
    const { rating } = await ctx.getData();
    const key = `${await utils.roomKey(event.roomId)} ${event.sender}`;
    await this.db.set(key, { rating, comment: comment === "-" ? "" : comment });
    await ctx.clear();
    return this.t("thanks", { rating });
  }

  @loader.command({ help: "Sum up this room's answers", allowedFor: ["sudo", "room_admins"] })
  async results(_mx: Mx, event: MessageEvent): Promise<Text> {
    const keys = await this.db.list(`${await utils.roomKey(event.roomId)} `);
    if (keys.length === 0) return this.t("empty");
    const responses = await Promise.all(keys.map((key) => this.db.get<Response>(key, { rating: 0, comment: "" })));
    const average = responses.reduce((sum, { rating }) => sum + rating, 0) / responses.length;
    const comments = responses
      .filter(({ comment }) => comment)
      .slice(0, COMMENTS_SHOWN)
      .map(({ comment }) => html`\n• ${comment}`);
    return this.t("results", { average: average.toFixed(1), count: responses.length, comments });
  }
}
