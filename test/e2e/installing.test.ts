import { readdirSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { expect, test } from "vitest";
import { notes } from "../manage/install/support.ts";
import { makeZip } from "../support/zip.ts";
import { BotProcess, Chat, User } from "./support/index.ts";
import { NioUser } from "./support/nio.ts";

async function setUp(encrypted, onTestFinished) {
  const [account, owner] = await Promise.all([User.register("bot"), (encrypted ? NioUser : User).register("owner")]);
  if (encrypted) onTestFinished(() => owner.close());
  const bot = await BotProcess.start({ account, owners: [owner] });
  onTestFinished(() => bot.close());
  const chat = await Chat.open(owner, account, { encrypted });
  const replyTo = (id, after = id) =>
    owner.waitFor(({ content }) => content["m.relates_to"]?.["m.in_reply_to"]?.event_id === id, { after });

  /** Sends a zip with `.install` as its caption, or else `before` or `after` it, and taps ✅ on the review. */
  async function confirm(source, place = "caption") {
    const zip = await makeZip({ "notes/index.ts": source, "notes/docs/README.md": "# Notes" });
    const file = encrypted ? { file: await owner.uploadEncrypted(zip) } : { url: await owner.upload("notes.zip", zip) };
    const sendFile = (body) => owner.say(chat.roomId, body, { msgtype: "m.file", filename: "notes.zip", ...file });
    if (place === "after") await sendFile("notes.zip");
    const command = await (place === "caption" ? sendFile(".install") : owner.say(chat.roomId, ".install"));
    if (place === "before") await sendFile("notes.zip");
    const review = await replyTo(command);
    await owner.react(chat.roomId, review.event_id, "✅");
    return { verdict: async () => (await replyTo(review.event_id)).content.body };
  }
  const ask = async (body) => (await chat.ask(body)).content.body;
  return { bot, chat, ask, confirm, installed: () => readdirSync(join(bot.folder, "community")) };
}

test.concurrent.for(["a plain", "an encrypted"])(
  "in %s room, a zip is installed, used, upgraded, kept through a failed upgrade, and uninstalled",
  async (kind, { onTestFinished }) => {
    const { chat, ask, confirm, installed } = await setUp(kind === "an encrypted", onTestFinished);
    const install = async (source, place) => (await confirm(source, place)).verdict();
    expect(await install(notes("1.0.0"), "before")).toContain("Installed Notes 1.0.0");
    expect(await ask(".note")).toBe("1.0.0 #1");
    expect(await install(notes("2.0.0"), "after")).toContain("Installed Notes 2.0.0");
    expect(await ask(".note")).toBe("2.0.0 #2");
    expect(await install(notes("3.0.0", { body: 'onLoad() { throw new Error("no"); }' }))).toContain(
      "was not installed",
    );
    expect(await ask(".note")).toBe("2.0.0 #3");
    expect(installed()).toEqual(["Notes"]);
    const question = await chat.ask(".uninstall notes");
    await chat.user.react(chat.roomId, question.event_id, "🗑️");
    await chat.user.waitFor(({ content }) => content["m.new_content"]?.body.startsWith("Uninstalled Notes"));
    expect(installed()).toEqual([]);
  },
);

test.concurrent("an upgrade that kill -9 cuts short is finished at the next start", async ({ onTestFinished }) => {
  const { bot, ask, confirm, installed } = await setUp(false, onTestFinished);
  const body = "async onLoad() { this.log.info(Meta.version); await new Promise((done) => setTimeout(done, 100)); }";
  for (const [index, delayMs] of [0, 90, 110].entries()) {
    const version = `${index + 1}.0.0`;
    const { verdict } = await confirm(notes(version, { body }));
    await bot.waitForLog(new RegExp(`^${version}$`));
    await sleep(delayMs);
    await bot.kill();
    await bot.start();
    expect(await verdict()).toContain(`Installed Notes ${version}`);
    expect(await ask(".note")).toBe(`${version} #${index + 1}`);
    expect(installed()).toEqual(["Notes"]);
  }
});
