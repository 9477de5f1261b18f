import { expect, test } from "vitest";
import { GUEST, startExample } from "../../community/example.ts";

test("alerts are posted as text, and anyone in the room may acknowledge one", async () => {
  const bot = await startExample("alerts.ts");
  const send = (json, options) => bot.webhook("Alerts", "alert", { json, ...options });
  const posted = await send({ title: "Disk <full>", text: "<b>99%</b>" });
  expect(posted).toMatchObject({
    status: 200,
    json: { eventId: bot.last.id },
    messages: ["🚨 Disk <full>\n<b>99%</b>"],
  });
  await bot.restart();
  expect(await bot.press("✅", { as: GUEST })).toEqual([`✅ Disk <full>, acknowledged by ${GUEST}\n<b>99%</b>`]);
  expect(bot.last.buttons).toEqual([]);

  const alert = (status, instance) => ({
    status,
    labels: { alertname: "Down", instance },
    annotations: { summary: "no answer" },
  });
  const group = (status, alerts) => send({ version: "4", status, commonLabels: { alertname: "Down" }, alerts });
  const firing = await group("firing", [alert("firing", "a"), alert("resolved", "b"), alert("firing", "c")]);
  expect(firing.messages).toEqual(["🚨 Down\na: no answer\nc: no answer"]);
  expect((await group("resolved", [alert("resolved", "a")])).messages).toEqual(["🟢 Down is resolved\na: no answer"]);
  expect(bot.last.buttons).toEqual([]);

  expect(await send({ nothing: 1 })).toMatchObject({ status: 400, text: expect.stringContaining("Alertmanager") });
  expect(await send({ title: "x" }, { room: null })).toMatchObject({ status: 503, messages: [] });
  await expect(bot.webhook("Alerts", "alarm")).rejects.toThrow("It has: alert.");
}, 30_000);
