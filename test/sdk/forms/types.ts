// Compiled by buttons.test.ts, and never run.
import type { EmojiCallbackContext, MessageEvent, Mx, Photo } from "keymoji";
import { buttonData, buttonRouter, conversation, EmojiButton, EmojiKeyBoard, step, utils, wizard } from "keymoji";
import * as z from "zod";

type Same<A, B> = (<T>() => T extends A ? 1 : 2) extends <T>() => T extends B ? 1 : 2 ? true : false;
declare function typeOf<A>(value: A): { is<B>(...proof: Same<A, B> extends true ? [] : [never]): void };
declare const event: MessageEvent;
declare const mx: Mx;

const order = wizard("order", {
  steps: {
    item: step.given<{ id: number }>(),
    name: step.text("?", { label: "Name" }),
    day: step.text("?", { schema: z.string().transform((text) => new Date(text)) }),
    count: step.number(({ name }: { name: string }) => name, { schema: z.int(), optional: true }),
    size: step.select("?", ["S", { value: "L", label: "Large" }]),
    photo: step.photo("?", { when: ({ size }) => size === "L" }),
    sure: step.confirm("?"),
  },
  done: (answers) =>
    typeOf(answers).is<{
      item: { id: number };
      name: string;
      day: Date;
      size: "S" | "L";
      sure: boolean;
      count?: number;
      photo?: Photo;
    }>(),
});
order.start(event, { item: { id: 1 }, size: "S" });
// @ts-expect-error: item must be given
order.start(event);
// @ts-expect-error: not an option
order.start(event, { item: { id: 1 }, size: "M" });

const quiz = conversation("quiz", {
  data: z.object({ score: z.number().default(0) }),
  initial: "ask",
  states: {
    ask: {
      async message(ctx, message) {
        typeOf(ctx.data).is<{ score: number }>();
        typeOf(await message.parse(z.number())).is<number>();
        ctx.goto("over");
        // @ts-expect-error: not a state
        ctx.goto("ovre");
      },
    },
    over: { enter: () => "Bye" },
  },
});
quiz.start(event);
// @ts-expect-error: not a number
quiz.start(event, { score: "1" });
// @ts-expect-error: not a state
conversation("lost", { initial: "nowhere", states: { ask: {} } });

const Vote = buttonData("vote", z.object({ id: z.number() }));
// @ts-expect-error: not a number
Vote.pack({ id: "1" });
const router = buttonRouter<{ seen: number }>("router")
  .on(Vote, (_ctx, vote) => typeOf(vote).is<{ id: number }>())
  .on(z.boolean(), (ctx, flag) => typeOf([flag, ctx.data.seen] as const).is<readonly [boolean, number]>())
  .on("item:{id}:{user*}", (_ctx, found) => typeOf(found).is<Record<"id" | "user", string>>());

const one = new EmojiButton({ emoji: "a", data: 1 });
const x = new EmojiButton({ emoji: "b", data: "x" });
new EmojiKeyBoard({ rows: [[one, x]], callback: router, data: { seen: 0 } });
new EmojiKeyBoard({ rows: [[one], [x]], callback: (ctx) => typeOf(ctx.payload).is<number | string>() });
utils.answer(mx, "?", {
  replyMarkup: new EmojiKeyBoard({
    rows: [[new EmojiButton({ emoji: "a", data: 1 }), new EmojiButton({ emoji: "b", data: "x" })]],
    callback: async (ctx) => {
      typeOf(ctx.payload).is<number | string>();
      await ctx.edit(`${ctx.data.count++}`);
    },
    data: { count: 0 },
  }),
});
declare function named(ctx: EmojiCallbackContext<"up" | "down">): void;
new EmojiKeyBoard({ rows: [[new EmojiButton({ emoji: "a", data: "up" })]], callback: named });
// @ts-expect-error: the callback takes no number
new EmojiKeyBoard({ rows: [[one]], callback: named });
new EmojiKeyBoard<number, { count: number }>({ rows: [[one]], callback: (ctx) => typeOf(ctx.payload).is<number>() });
