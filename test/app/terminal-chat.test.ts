import { expect, it } from "vitest";
import { TerminalChat, YOU } from "../../src/app/cli/terminal-chat.ts";
import { moduleSource, startBot } from "../support/bot.ts";

const FRUIT = moduleSource(
  "Fruit",
  `@loader.command({ help: "Offer fruit" }) async fruit(mx, event) {
     const rows = [[...event.args].map((emoji) => new EmojiButton({ emoji, data: emoji }))];
     await utils.answer(mx, "Pick", { event, replyMarkup: new EmojiKeyBoard({ rows, callback: this.picked }) });
   }
   @loader.callback() async picked() {}`,
);

/** A terminal's chat. `after` does something, and resolves to what is then printed. */
async function open() {
  const { bot } = await startBot({ "fruit.ts": FRUIT }, { config: { owners: [YOU] } });
  const printed = [];
  const terminal = new TerminalChat(bot, (text) => printed.push(text));
  async function after(act) {
    act();
    await bot.settle();
    terminal.show();
    return printed.splice(0).join("\n");
  }
  return { bot, after, type: (line) => after(() => terminal.enter(line)) };
}

it("moves a tapped chip to the front, and takes a number for the same button wherever it is", async () => {
  const { type } = await open();
  expect(await type(".fruit 🍎🍌🍒")).toBe("Pick\n[🍎] [🍌] [🍒]");
  expect(await type("/tap 🍒")).toBe("(reactions) [🍒] [🍎] [🍌]");
  expect(await type("/tap 3")).toBe("");
  expect(await type("/tap 2")).toBe("(reactions) [🍌] [🍒] [🍎]");
  expect(await type("/tap 4")).toBe("There is no such button. The buttons are: 🍎 🍌 🍒");
});

it("shows the reactions that users leave, and counts those that share a key", async () => {
  const { bot, type, after } = await open();
  await type(".fruit 🍎🍌");
  const [message] = bot.messages();
  const react = (sender) => after(() => bot.tap(message, sender, "👍"));
  expect(await react("@a:localhost")).toBe("(reactions) [🍎] [🍌] [👍]");
  expect(await react("@b:localhost")).toBe("(reactions) [👍 2] [🍎] [🍌]");
  expect(await react("@a:localhost")).toBe("(reactions) [👍] [🍎] [🍌]");
  expect(bot.messages()[0].buttons).toEqual(["🍎", "🍌"]);
});

it("marks the fold from ten chips on", async () => {
  const { type } = await open();
  expect(await type(".fruit 🍎🍌🍒🍇🍉🍋🍑🍍🥝")).not.toContain("Show all");
  expect(await type(".fruit 🍎🍌🍒🍇🍉🍋🍑🍍🥝🥥")).toBe(
    "Pick\n[🍎] [🍌] [🍒] [🍇] [🍉] [🍋] [🍑] [🍍] (Show all) [🥝] [🥥]",
  );
});
