import { expect } from "vitest";

/** Counts commands, presses and dialog steps. Each handler pauses between its steps, so that kills fall inside it. */
export const TALLY = `
import { EmojiButton, EmojiKeyBoard, loader, statesGroup, utils } from "keymoji";
export const Meta = { name: "Tally", description: "Counts", version: "1.0.0", tags: [] };
const Steps = statesGroup("Steps", ["even", "odd"]);
const pause = () => new Promise((resolve) => setTimeout(resolve, 5));

export class TallyModule extends loader.Module {
  strings = {};

  @loader.command({ help: "Count", allowedFor: "everyone" })
  async count(mx, event) {
    const count = await this.db.increment("commands");
    await pause();
    await utils.answer(mx, "command " + count, { event });
  }

  @loader.command({ help: "Echo", allowedFor: "everyone" })
  echo(mx, event) { return "echo " + event.args; }

  @loader.command({ help: "Show 20 buttons", allowedFor: "everyone" })
  async pad(mx, event) {
    const rows = [Array.from({ length: 20 }, (_, key) => new EmojiButton({ emoji: "k" + key, data: key }))];
    const replyMarkup = new EmojiKeyBoard({ rows, callback: this.pressed, data: { presses: 0 } });
    await utils.answer(mx, "pad", { event, replyMarkup });
  }

  @loader.callback()
  async pressed(ctx) {
    const count = await this.db.increment("presses");
    await pause();
    return "press " + count + " of this pad " + ++ctx.data.presses;
  }

  @loader.command({ help: "Start counting steps", allowedFor: "everyone" })
  async walk(mx, event) {
    await mx.fsm.setState(event, Steps.odd);
    return "walking";
  }

  @loader.state(Steps.odd) odd(mx, event, ctx) { return this.step(ctx, "odd", Steps.even); }
  @loader.state(Steps.even) even(mx, event, ctx) { return this.step(ctx, "even", Steps.odd); }

  async step(ctx, parity, next) {
    const { steps = 0 } = await ctx.getData();
    await ctx.setState(next);
    await pause();
    await ctx.updateData({ steps: steps + 1 });
    return "step " + (await this.db.increment("steps")) + " " + (steps + 1) + " " + parity;
  }

  @loader.command({ help: "Report", allowedFor: "everyone" })
  async total(mx, event) { return "total " + (await this.db.get(event.args, 0)); }
}`;

export const numbers = (count) => Array.from({ length: count }, (_, index) => index + 1);

/** The bodies of the bot's messages that start with `word`, in the order of the room. */
export function answers(chat, word) {
  const fromBot = chat.events.filter(({ content }) => content.msgtype === "m.notice");
  return fromBot.map(({ content }) => content.body).filter((body) => body.startsWith(`${word} `));
}

export function waitForAnswers(chat, word, count, timeoutMs = 200_000) {
  const isAnswer = ({ room_id, content }) => room_id === chat.roomId && String(content.body).startsWith(`${word} `);
  const counted = new Set();
  return chat.user
    .waitFor((event) => isAnswer(event) && counted.add(event.event_id).size >= count, { timeoutMs })
    .catch((cause) => {
      throw new Error(`Only ${counted.size} of ${count} "${word}" answers came`, { cause });
    });
}

export async function expectTotal(chat, key, total) {
  expect((await chat.ask(`.total ${key}`)).content.body).toBe(`total ${total}`);
}
