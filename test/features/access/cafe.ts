import { moduleSource, startBot } from "../../support/bot.ts";

const CAFE = moduleSource(
  "Cafe",
  `@loader.command({ help: "h", allowedFor: "everyone", tags: ["food"] }) async cafe() { return "open"; }
  @loader.command({ help: "h" }) async stock() { return "stocked"; }
  @loader.command({ help: "h", allowedFor: "owner" }) async sell() { return "sold"; }
  @loader.command({ help: "h", allowedFor: "owner" }) async board(mx, event) {
    const rows = [[new EmojiButton({ emoji: "a", data: 0 })]];
    const allowedSenders = event.args || undefined;
    await event.reply("board", { replyMarkup: new EmojiKeyBoard({ rows, callback: () => "pressed", allowedSenders }) });
  }
  @loader.command({ help: "h", allowedFor: "everyone", tags: ["food"] }) async order(mx, event) {
    await mx.fsm.setState(event, event.args ? Table.dish : Order.dish);
    return "which?";
  }
  @loader.state(Order.dish) async dish() { return "noted"; }
  @loader.state(Table.dish) async shared() { return "shared"; }
  @loader.watcher(/^coffee$/) async heard() { return "heard"; }
  @loader.on("org.example.bell") async rang() { return "rang"; }`,
  {
    top: `const Order = statesGroup("Order", ["dish"]); const Table = statesGroup("Table", ["dish"], { scope: "room" });`,
  },
);

/** A bot with a module that has one of each kind of handler. */
export const startCafe = () => startBot({ "cafe.ts": CAFE });
