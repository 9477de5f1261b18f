import { expect, test } from "vitest";
import { GUEST } from "../../support/bot.ts";
import { notes, startInstalling } from "./support.ts";

test("a bare .install takes the file that its sender posts just before or after it, and no other", async () => {
  const chat = await startInstalling();
  const { bot, post, advance, answersTo } = chat;
  const send = async (version, { content = {}, ...options } = {}) =>
    post("notes.ts", { ...options, content: { ...(await chat.upload("notes.ts", notes(version))), ...content } });
  const install = async (meanwhile = () => {}, options = {}) => {
    const answers = await answersTo(async () => {
      post(".install", options);
      await bot.settle();
      await meanwhile();
      await advance(5000);
      await bot.settle(20_000);
    });
    return answers.join("\n");
  };

  await send("0.1.0");
  await advance(3 * 60_000);
  const { id } = await send("0.2.0", { as: GUEST });
  const inThread = { content: { "m.relates_to": { rel_type: "m.thread", event_id: id } } };
  await send("0.3.0", inThread);
  await send("0.4.0", { content: { "dev.keymoji": {} } });
  await send("0.5.0", { content: { msgtype: "m.image" } });
  await send("0.6.0", { room: chat.server.createRoom() });
  const redacted = await send("0.7.0");
  chat.server.post(chat.roomId, redacted.sender, "m.room.redaction", { redacts: redacted.id });
  expect(await install()).toContain("Usage: .install");
  expect(await install(undefined, inThread)).toContain("Notes 0.3.0");

  await send("1.0.0");
  await advance(20_000);
  expect(await install()).toContain("Notes 1.0.0");
  expect(await install(() => send("2.0.0"))).toContain("Notes 2.0.0");
}, 30_000);
