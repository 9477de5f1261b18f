import { describe, expect, it } from "vitest";
import { Steps } from "../../src/jobs/steps.ts";
import { RequestFailure } from "../../src/matrix/homeserver.ts";
import { BOT, GUEST, OWNER, startBot } from "../support/bot.ts";

async function start(options) {
  const chat = await startBot({}, options);
  const send = (message, actor = { via: "cli", userId: "" }) =>
    chat.bot.parts.admin.perform(
      "messages.send",
      { room: chat.roomId, ...message },
      actor,
      Steps.unrecorded(chat.bot.parts.store),
    );
  const contentOf = async (id) => (await chat.bot.parts.homeserver.getEvent(chat.roomId, id)).content;
  const sent = async (message) => Promise.all((await send(message)).eventIds.map(contentOf));
  return { ...chat, send, sent };
}

describe("messages.send", () => {
  it("keeps text as text, and pings only those whom it is told to", async () => {
    const { sent } = await start();
    const text = "<b>*a*</b>\n@room .ping";
    expect(await sent({ text })).toMatchObject([{ msgtype: "m.notice", body: text, "m.mentions": {} }]);
    const [pinging] = await sent({ text, mentions: [GUEST, "@room"] });
    expect(pinging).toMatchObject({
      msgtype: "m.text",
      body: `guest: ${text}`,
      "m.mentions": { user_ids: [GUEST], room: true },
    });
    expect(pinging.formatted_body).toContain("&lt;b&gt;*a*&lt;/b&gt;<br");
  });

  it("cuts a long text into messages, and sends each once for one id, also over a restart", async () => {
    const { send, bot } = await start();
    const message = { text: "A line of a long log\n".repeat(5000), id: "log" };
    const [first, twin] = await Promise.all([send(message), send(message)]);
    await bot.restart();
    expect([twin, await send(message)]).toEqual([first, first]);
    expect(first.eventIds).toHaveLength(3);
    expect(bot.messages().flatMap(({ body }) => body.match(/long log/g))).toHaveLength(5000);
  });

  it("knows an alias through an outage, but not once the server has denied it", async () => {
    const { send, bot, roomId } = await start();
    const sendWith = (resolveAlias) => {
      bot.parts.homeserver.resolveAlias = resolveAlias;
      return send({ room: "#ops:test", text: "a" });
    };
    const failing = (kind) => () => Promise.reject(new RequestFailure(kind, "no"));
    await expect(sendWith(failing("unavailable"))).rejects.toThrow("#ops:test could not be looked up: no");
    await sendWith(async () => roomId);
    expect(await sendWith(failing("unavailable"))).toMatchObject({ roomId });
    await expect(sendWith(failing("refused"))).rejects.toThrow("could not be looked up");
  });

  it("tries an id again once its message has been refused", async () => {
    const { send, bot } = await start();
    const { homeserver } = bot.parts;
    const usual = homeserver.send;
    homeserver.send = () => Promise.reject(new RequestFailure("refused", "muted"));
    await expect(send({ text: "a", id: "1" })).rejects.toThrow("refused the message: muted");
    homeserver.send = usual;
    expect(await send({ text: "a", id: "1" })).toEqual(await send({ text: "a", id: "1" }));
    expect(bot.messages()).toHaveLength(1);
  });

  it("says what is wrong, and lets only an owner speak as a person", async () => {
    const { send, say } = await start({ config: { owners: [OWNER, BOT] } });
    await expect(send({ text: " " })).rejects.toThrow("nothing to send");
    await expect(send({ text: "a", room: "ops" })).rejects.toThrow("Name the room");
    await expect(send({ text: "a", room: "!other:test" })).rejects.toThrow("is not in !other:test");
    await expect(send({ text: "a", mentions: ["bob"] })).rejects.toThrow("must be a user id");
    await say(`.sudo add ${GUEST}`);
    await expect(send({ text: "a" }, { via: "api", userId: GUEST })).rejects.toThrow("a person's own account");
    expect(await send({ text: "a" }, { via: "api", userId: OWNER })).toMatchObject({ state: "sent" });
  });
});
