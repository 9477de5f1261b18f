import { moduleSource } from "../support/bot.ts";

const top = 'import { confirmation, menu, pagedList, searchMenu, textPrompt } from "keymoji";';

/** A module in which `.go NAME` opens the menu in the field NAME. */
export const app = (body, meta = {}) =>
  moduleSource(
    "App",
    `${body}
    @loader.command({ help: "h", allowedFor: "everyone" }) async go(mx, event) { await this[event.args].open(event); }`,
    { top, meta },
  );

/** Twelve rooms, each of which has twelve rooms. A room's title is the path to it. */
export const maze = app(`
  rooms = pagedList("rooms", {
    source: Array.from({ length: 12 }, (_, n) => "r" + n),
    title: (path = "") => "At " + path + "/",
    select: (ctx, room, index) =>
      index === 11 ? ctx.reset() : ctx[index === 10 ? "replace" : "open"](this.rooms, (ctx.params ?? "") + "/" + room),
  });`);
