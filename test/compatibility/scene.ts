import { join } from "node:path";
import { expect, onTestFinished } from "vitest";
import { packageRoot } from "../../src/base/paths.ts";
import { BotProcess } from "../e2e/support/bot-process.ts";
import { BOT, type Homeserver } from "./homeserver.ts";

export const FIXTURES = join(packageRoot, "test", "fixtures");
export const OWNER = "@owner:test";
export const ROOMS = { main: "!main:test", side: "!side:test", encrypted: "!encrypted:test" };
const WARN = 40;
// A fixture is made and opened on this day, long past, so that nothing in it expires as the real date moves on.
const EPOCH = Date.UTC(2020, 0, 1);

/** The built program in an empty folder, and people's ways of talking to it. */
export async function openScene(server: Homeserver) {
  await server.listen();
  const env = { KEYMOJI_MATRIX_HOMESERVER: server.url, KEYMOJI_HTTP_PORT: "0", NODE_OPTIONS: "" };
  const bot = await BotProcess.prepare({ account: { id: BOT, server }, env });
  onTestFinished(() => bot.close());
  const { log } = server.state;
  const warnings = () => bot.logs.filter(({ level }) => level >= WARN).map(({ msg }) => msg);

  /** The text of the bot's first message or edit after an event, and the id of the message. */
  async function answerTo(eventId, matches) {
    const isAnswer = ({ sender, type, content }) =>
      sender === BOT && type === "m.room.message" && matches(content["m.relates_to"] ?? {});
    const { event_id, content } = await server.until(() => log.slice(Number(eventId.slice(1))).find(isAnswer));
    return { id: event_id, body: (content["m.new_content"] ?? content).body };
  }
  const say = (body, as = OWNER, room = ROOMS.main) =>
    server.post(room, as, "m.room.message", { msgtype: "m.text", body });

  /** Adds the user's reaction, or as a client does, takes it back if it is there. */
  async function tap(messageId, key, as) {
    const isButton = ({ content: { "m.relates_to": to } }) => to?.event_id === messageId && to.key === key;
    const button = await server.until(() => log.find(isButton));
    const own = log.findLast((event) => isButton(event) && event.sender === as)?.event_id;
    if (own && !log.some(({ content }) => content.redacts === own))
      return server.post(ROOMS.main, as, "m.room.redaction", { redacts: own });
    return server.post(ROOMS.main, as, "m.reaction", { "m.relates_to": button.content["m.relates_to"] });
  }

  return {
    bot,
    say,
    tap,
    warnings,
    /** Starts the bot at so many minutes into the fixture's day. */
    async startAt(minutes) {
      server.shift = EPOCH + minutes * 60_000 - Date.now();
      env.NODE_OPTIONS = `--import ${new URL(`shift-date.js?${server.shift}`, import.meta.url)}`;
      await bot.start();
      expect(warnings()).toEqual([]);
    },
    /** Says something, and resolves to the bot's reply to it. */
    ask(body, as = OWNER) {
      const id = say(body, as);
      return answerTo(id, (relation) => relation["m.in_reply_to"]?.event_id === id);
    },
    /** Taps a button, and resolves to the edit that follows. */
    async press(messageId, key, as = OWNER) {
      const pressed = await tap(messageId, key, as);
      return answerTo(pressed, ({ event_id }) => event_id === messageId);
    },
    /** The bot's messages whose text matches, once there is one. */
    async said(pattern) {
      const matching = () => log.filter(({ sender, content }) => sender === BOT && pattern.test(content.body ?? ""));
      await server.until(() => matching()[0]);
      return matching();
    },
    async http(token, method, path, body?) {
      const { url } = await bot.waitForLog(/^listening$/);
      const headers = { authorization: `Bearer ${token}`, "content-type": "application/json" };
      const response = await fetch(url + path, { method, headers, body: body && JSON.stringify(body) });
      const text = await response.text();
      if (!response.ok) throw new Error(`${method} ${path}: ${response.status} ${text}`);
      return text && JSON.parse(text);
    },
  };
}
