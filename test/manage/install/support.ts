import { moduleSource, startBot } from "../../support/bot.ts";

/** A module that counts, in a given version. */
export function notes(version, { body = "", meta = {}, top = "" } = {}) {
  return moduleSource(
    "Notes",
    `@loader.command({ help: "Count" }) async note() { return "${version} #" + (await this.db.increment("n")); }
     ${body}`,
    { meta: { version, ...meta }, top },
  );
}

/** A bot, with the steps of installing from chat. */
export async function startInstalling(files = {}, options = {}) {
  const chat = await startBot(files, options);
  const withRetries = (act) =>
    chat.answersTo(async () => {
      act();
      await chat.bot.settle(20_000);
    });
  const upload = async (name, content) => ({
    msgtype: "m.file",
    filename: name,
    ...(await chat.server.upload(chat.roomId, {
      name,
      bytes: Buffer.from(content),
      mimeType: "application/octet-stream",
    })),
  });
  const say = (body, more) => withRetries(() => chat.post(body, more));
  const tap = (key, { as = "@owner:test", message = chat.last() } = {}) =>
    withRetries(() => chat.bot.tap(message, as, key));
  const review = async (name, content, more) =>
    (await say(".install", { ...more, content: await upload(name, content) }))[0];
  async function install(content, name = "module.ts") {
    const shown = await review(name, content);
    return chat.last().buttons.includes("✅") ? (await tap("✅"))[0] : shown;
  }
  return { ...chat, say, tap, upload, review, install };
}
