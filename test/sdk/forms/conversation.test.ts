import { describe, expect, it } from "vitest";
import { GUEST, OWNER, startBot, writeFiles } from "../../support/bot.ts";
import { formModule, MINUTE } from "./support.ts";

const sum = (more = "", state = "add") =>
  formModule(
    `conversation("sum", {
      data: z.object({ total: z.number().max(100).default(0) }),
      initial: "${state}",
      states: {
        ${state}: {
          enter: (ctx) => "Total " + ctx.data.total,
          message: async (ctx, message) => {
            if (message.body === "stop") return ctx.goto("over");
            if (message.body === "again") return this.form.start(ctx);
            if (message.body === "hand over") return this.next.start(ctx);
            ctx.data.total += await message.parse(z.number("A number, please."));
            ctx.goto("${state}");
            return "Added.";
          },
        },
        over: { enter: (ctx) => "Final " + ctx.data.total },
      },
      timedOut: (ctx) => "Stopped at " + ctx.data.total,
      ${more}
    })`,
    'next = wizard("next", { steps: { a: step.text("A?") }, done: ({ a }) => "Got " + a });',
  );

describe("a conversation", () => {
  it("moves through its states, and stores nothing that is refused", async () => {
    const { say, bot, advance, answersTo } = await startBot(sum());
    expect(await say(".go")).toEqual(["Total 0"]);
    expect(await say("2,5")).toEqual(["Added.\nTotal 2.5"]);
    expect(await say("1", { as: GUEST })).toEqual([]);
    expect(await say("many")).toEqual(["A number, please."]);
    expect(await say("500")).toEqual([expect.stringContaining("Something went wrong")]);
    await bot.restart();
    expect(await say("stop")).toEqual(["Final 2.5"]);
    expect(await say("1")).toEqual([]);

    await say('.go {"total":7}');
    expect(await say("again")).toEqual(["Total 0"]);
    await say("hand over");
    expect(await say("4")).toEqual(["Got 4"]);
    expect(await answersTo(() => advance(30 * MINUTE))).toEqual([]);
  });

  it.each(["room", "user"])("is shared in the %s scope, and times out once", async (scope) => {
    const { say, server, advance, answersTo } = await startBot(sum(`scope: "${scope}", timeout: "1m"`));
    const elsewhere = scope === "room" ? { as: GUEST } : { room: server.createRoom({ [OWNER]: 100 }) };
    await say('.go {"total":1}');
    await advance(MINUTE / 2);
    expect(await say("2", elsewhere)).toEqual(["Added.\nTotal 3"]);
    expect(await answersTo(() => advance(MINUTE * 0.75))).toEqual([]);
    expect(await answersTo(() => advance(5 * MINUTE))).toEqual(["Stopped at 3"]);
    expect(await say("2")).toEqual([]);
  });

  it("ends politely when an upgrade has removed its state", async () => {
    const { say, bot, folder } = await startBot(sum());
    await say(".go");
    await bot.restart(() => writeFiles(folder, sum("", "plus")));
    expect(await say("1")).toEqual(["This conversation is out of date. Please start again."]);
    expect(await say("1")).toEqual([]);
  });
});
