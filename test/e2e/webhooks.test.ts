import { readFile } from "node:fs/promises";
import { expect, onTestFinished, test } from "vitest";
import { BotProcess, Chat, User } from "./support/index.ts";

test("an alert reaches its room once, though the bot is killed and the sender repeats it, and ✅ acknowledges it", async () => {
  const [account, owner] = await Promise.all([User.register("bot"), User.register("owner")]);
  const modules = { "alerts.ts": await readFile(new URL("../../community/alerts.ts", import.meta.url)) };
  const bot = await BotProcess.start({ account, owners: [owner], modules });
  onTestFinished(() => bot.close());
  const chat = await Chat.open(owner, account);
  const shown = await chat.ask(".webhook Alerts alert secret");
  const [secret] = /kmw_\w+/.exec(shown.content.body);
  await chat.button(shown.event_id, "🗑️");
  await owner.react(chat.roomId, shown.event_id, "🗑️");
  await chat.removed(shown.event_id);

  async function send(token) {
    const body = JSON.stringify({ title: "Disk full" });
    const { url } = await bot.waitForLog(/^listening$/);
    const headers = { "idempotency-key": "one" };
    return fetch(new URL(`/hooks/alerts/alert?secret=${token}`, url), { method: "POST", headers, body });
  }
  expect((await send("wrong")).status).toBe(404);
  const isAlert = ({ content }) => content.body === "🚨 Disk full";
  const first = send(secret).catch(() => {});
  const { event_id: alert } = await owner.waitFor(isAlert);
  await bot.kill();
  await first;
  await bot.start();
  const repeated = await send(secret);
  expect(await repeated.json()).toEqual({ eventId: alert });
  expect(repeated.headers.get("content-security-policy")).toMatch(/^sandbox;/);

  await chat.button(alert, "✅");
  expect((await chat.press(alert, "✅")).body).toBe(`✅ Disk full, acknowledged by ${owner.id.slice(1).split(":")[0]}`);
  expect(chat.events.filter(isAlert)).toHaveLength(1);
  expect(bot.output).not.toContain(secret);
});
