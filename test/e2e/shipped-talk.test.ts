import { expect, onTestFinished, test } from "vitest";
import { startWebServer } from "../features/net/web-server.ts";
import { startWithShipped } from "./support/index.ts";

const piece = (content, reason = null) =>
  `data: ${JSON.stringify({ choices: [{ delta: { content }, finish_reason: reason }] })}\n\n`;

test("a room corrects a message, is answered by a rule, plays a move and talks to the assistant", async () => {
  const web = await startWebServer({
    "/v1/chat/completions": (response) => {
      response.writeHead(200, { "content-type": "text/event-stream" });
      if (web.requests.length === 1) response.write(piece("Once **upon**"));
      else response.end(piece("The end.", "stop"));
    },
  });
  const { bot, account, guest, chat, guestChat } = await startWithShipped([
    "sed",
    "autoreply",
    "connect4",
    "assistant",
  ]);
  onTestFinished(() => bot.close());
  const { roomId } = chat;

  await guest.say(roomId, "I like cats");
  expect((await chat.ask("s/cats/dogs/")).content.formatted_body).toContain("I like <b><u>dogs</u></b>");

  await chat.ask(".autoreply add /bug (\\d+)/ => See **{{1}}**");
  expect((await guestChat.ask("It is bug 12")).content.body).toBe("See 12");
  await chat.ask(".autoreply react pizza => 🍕");
  await guestChat.button(await guest.say(roomId, "Pizza, anyone?"), "🍕");

  const { event_id: board } = await guestChat.ask(".connect4 hard");
  await guestChat.button(board, "4️⃣");
  expect((await guestChat.press(board, "4️⃣")).body).toMatch(/🟨.*\n🔴 guest\S* to move/s);

  await chat.ask(`.cfg assistant server ${web.url}`);
  await chat.ask(".cfg assistant model small");
  const root = await guest.say(roomId, `${account.id}: help me tell a story`);
  const answerAfter = (after) =>
    guest.waitFor((e) => e.sender === account.id && e.content["m.relates_to"]?.event_id === root, { after });
  const { event_id: answer, content } = await answerAfter(root);
  expect(content.body).toMatch(/^Once upon ▍/);
  await guestChat.button(answer, "⏹️");
  expect((await guestChat.press(answer, "⏹️")).body).toMatch(/^Once upon\n+⏹️ Stopped\.$/);
  await web.requests[0].closed;
  await guestChat.button(answer, "🔄");

  const next = await guest.say(roomId, "Go on", { "m.relates_to": { rel_type: "m.thread", event_id: root } });
  const last = await answerAfter(next);
  expect(last.content.body).toBe("The end.");
  expect(JSON.parse(web.requests[1].body).messages.slice(-3)).toEqual([
    { role: "user", content: expect.stringMatching(/Pizza, anyone\?.*tell a story$/s) },
    { role: "assistant", content: "Once **upon**" },
    { role: "user", content: expect.stringMatching(/^guest\S*: Go on$/) },
  ]);
  expect((await guestChat.press(answer, "🔄")).body).toBe("The end.");
});
