// Never run: types.test.ts gives it to the type checker, with the built declarations.
import type { EmojiCallbackContext, FSMContext, MessageEvent, Mx, State } from "keymoji";
import { before, EmojiButton, EmojiKeyBoard, filters, loader, router, service, statesGroup } from "keymoji";
import { startBot } from "keymoji/testing";
import * as z from "zod";

type Same<A, B> = (<T>() => T extends A ? 1 : 2) extends <T>() => T extends B ? 1 : 2 ? true : false;
/** `typeOf(value).is<T>(true)` compiles only if the value's type is exactly T, which `any` is not. */
declare function typeOf<Actual>(value: Actual): { is<Expected>(same: Same<Actual, Expected>): void };

const Order = statesGroup("Order", ["dish", "portions"]);
typeOf(Order.dish).is<State>(true);
// @ts-expect-error: there is no such state
Order.drink;

const Dice = service("dice", () => ({ roll: (): number => 4 }));
const pair = z.object({ name: z.string(), count: z.coerce.number().default(1) });

export class TypesModule extends loader.Module {
  strings = { hello: "Hello" };

  config = loader.config({
    size: { schema: z.number(), description: "d", default: 1 },
    token: { schema: z.string(), description: "d", required: true },
    mode: { schema: z.enum(["on", "off"]), description: "d" },
  });

  async onLoad(mx: Mx): Promise<void> {
    typeOf(this.config.get("size")).is<number>(true);
    typeOf(this.config.get("token")).is<string>(true);
    typeOf(this.config.get("mode")).is<"on" | "off" | undefined>(true);
    // @ts-expect-error: there is no such key
    this.config.get("sise");
    // @ts-expect-error: not a value of the schema
    await this.config.set("mode", "auto");
    this.t("hello");
    // @ts-expect-error: there is no such string
    this.t("helo");
    typeOf(mx.get(Dice).roll()).is<number>(true);
  }

  @loader.command({ help: "h", args: pair })
  parsed(_mx: Mx, _event: MessageEvent, _args: { name: string; count: number }): void {}

  // @ts-expect-error: count is a number
  @loader.command({ help: "h", args: pair })
  misparsed(_mx: Mx, _event: MessageEvent, _args: { count: string }): void {}

  // @ts-expect-error: help is required
  @loader.command({})
  helpless(): void {}

  // @ts-expect-error: a handler answers with text
  @loader.command({ help: "h" })
  numeric(): number {
    return 1;
  }

  @loader.state(Order.portions, { schema: z.coerce.number() })
  async portions(_mx: Mx, _event: MessageEvent, ctx: FSMContext<{ dish: string }>, _portions: number): Promise<void> {
    typeOf((await ctx.getData()).dish).is<string>(true);
    // @ts-expect-error: a dish is text
    await ctx.updateData({ dish: 1 });
    // @ts-expect-error: a state comes from a group
    await ctx.setState("Order:dish");
  }

  // @ts-expect-error: the schema gives a number
  @loader.state(Order.dish, { schema: z.coerce.number() })
  dish(_mx: Mx, _event: MessageEvent, _ctx: FSMContext, _dish: string): void {}

  @loader.callback()
  pressed(_ctx: EmojiCallbackContext<number, { total: number }>): void {
    const [one, word] = [new EmojiButton({ emoji: "1", data: 1 }), new EmojiButton({ emoji: "a", data: "a" })];
    new EmojiKeyBoard({ rows: [[one]], callback: this.pressed, data: { total: 0 } });
    // @ts-expect-error: the callback takes numbers
    new EmojiKeyBoard({ rows: [[word]], callback: this.pressed, data: { total: 0 } });
    // @ts-expect-error: the callback's total is a number
    new EmojiKeyBoard({ rows: [[one]], callback: this.pressed, data: { total: "0" } });
    new EmojiKeyBoard({
      rows: [[one]],
      data: { seen: true },
      callback(ctx) {
        typeOf(ctx.payload).is<number>(true);
        typeOf(ctx.data.seen).is<boolean>(true);
      },
    });
  }

  @loader.watcher(filters.reply)
  replied(_mx: Mx, _event: MessageEvent & { replyToId: string }): void {}

  // @ts-expect-error: a text need not be a reply
  @loader.watcher(filters.text)
  texted(_mx: Mx, _event: MessageEvent & { replyToId: string }): void {}
}

const routes = router();
routes.command("plain", { help: "h" }, (_mx, _event, args) => typeOf(args).is<string>(true));
routes.command("a", { help: "h", args: pair }, (_mx, _event, args) => {
  typeOf(args).is<{ name: string; count: number }>(true);
});
routes.watcher("w", filters.image.and(filters.reply).and(filters.regex(/x/)), (_mx, event, match) => {
  typeOf(event.content.msgtype).is<"m.image">(true);
  typeOf(event.replyToId).is<string>(true);
  typeOf(match).is<RegExpExecArray>(true);
});
routes.watcher("w", filters.image.or(filters.video), (_mx, event) => {
  typeOf(event.content.msgtype).is<"m.image" | "m.video">(true);
});
routes.watcher("w", filters.reply.not(), (_mx, event) => {
  typeOf(event.replyToId).is<string | undefined>(true);
});
const longerThan = filters.custom((event, length: number) => event.body.length > length && event.body.length);
routes.watcher("w", longerThan(3), (_mx, _event, length) => typeOf(length).is<number>(true));
// @ts-expect-error: the filter takes a number
longerThan("3");

before((ctx) => {
  ctx.provide(Dice, { roll: () => 6 });
  // @ts-expect-error: not what the service is
  ctx.provide(Dice, { roll: () => "six" });
});

const bot = await startBot({ modules: [new URL(".", import.meta.url)], services: { die: (mx: Mx) => mx.get(Dice) } });
typeOf(await bot.press("✅", { message: bot.last })).is<string[]>(true);
// @ts-expect-error: the internals are hidden
bot.parts;

export class WordlessModule extends loader.Module {
  @loader.listen("*")
  heard(_mx: Mx, _data: unknown, name: string): string {
    // @ts-expect-error: the class has no strings
    this.t("hello");
    return name;
  }
}
