import { moduleSource, startBot } from "../../support/bot.ts";

const top = 'import { filters } from "keymoji";';
/** A module whose command runs an expression, and answers with its value or its error. */
export const evaluator = (name, permissions, more = "") =>
  moduleSource(
    name,
    `${more}
    @loader.command({ help: "h" }) async ${name.toLowerCase()}(mx, event) {
      const run = new Function("utils", "event", "room", "mx", "return " + event.args);
      return Promise.resolve().then(() => run.call(this, { ...utils }, event, event.roomId, mx))
        .then((value) => JSON.stringify({ value }), (error) => JSON.stringify({ error: error.message }));
    }`,
    { top, meta: { permissions } },
  );
export const replyTo = (event_id) => ({ content: { "m.relates_to": { "m.in_reply_to": { event_id } } } });

export async function start(files, options) {
  const chat = await startBot(files, options);
  const run = async (command, how) => {
    chat.post(command, how);
    await chat.bot.settle(10_000);
    const { value, error } = JSON.parse(chat.last().body);
    return error ?? value;
  };
  return { ...chat, run };
}
