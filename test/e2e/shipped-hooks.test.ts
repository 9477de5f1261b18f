import { createHmac } from "node:crypto";
import { afterAll, beforeAll, expect, test } from "vitest";
import { alertmanager, member } from "../repository/alerts-samples.ts";
import { comment, github, issue } from "../repository/forge-samples.ts";
import { startWithShipped } from "./support/index.ts";

let scene = null;
beforeAll(async () => {
  // The first is the example, which the last replaces.
  scene = await startWithShipped(["alerts@1.0.1", "forge", "alerts"]);
});
afterAll(() => scene?.bot.close());

/** Makes a webhook as the owner does, and reads its secret in the direct chat that the bot opens for it. */
async function addHook(module) {
  const { bot, owner, chat } = scene;
  const [path] = /\/hooks\/\S+/.exec((await chat.ask(`.${module} add`)).content.body);
  const { rooms } = await owner.request("GET", "/sync");
  for (const roomId of Object.keys(rooms.invite ?? {})) await owner.join(roomId);
  const shown = await owner.waitFor(({ content }) => content.body?.includes(path) && content.body.includes("kmw_"));
  const { url } = await bot.waitForLog(/^listening$/);
  const post = (headers, body) => fetch(new URL(path, url), { method: "POST", headers, body });
  return { post, secret: /kmw_\w+/.exec(shown.content.body)[0] };
}

test("an alert pings, is escalated and acknowledged by taps, and its resolution edits it", async () => {
  const { owner, guest, chat, guestChat } = scene;
  const { post, secret } = await addHook("alerts");
  await chat.ask(`.alerts ping critical ${guest.id}`);
  await chat.ask(`.alerts escalate manual ${owner.id}`);
  async function report(status) {
    const body = JSON.stringify(alertmanager([member("db1", { status })]));
    return (await (await post({ authorization: `Bearer ${secret}` }, body)).json()).eventId;
  }
  const alert = await report("firing");
  const { content } = await guest.waitFor(({ event_id }) => event_id === alert);
  expect(content).toMatchObject({ msgtype: "m.text", "m.mentions": { user_ids: [guest.id] } });
  expect(await report("firing")).toBe(alert);

  await guestChat.button(alert, "📣");
  expect((await guestChat.press(alert, "📣")).body).not.toContain("📣");
  expect((await chat.replyTo(alert)).content["m.mentions"]).toEqual({ user_ids: [owner.id] });
  const tap = await owner.react(chat.roomId, alert, "✅");
  const shows = (start) =>
    owner.waitFor((event) => event.content["m.new_content"]?.body.startsWith(start), { after: tap });
  await shows("✅ DiskFull, acknowledged by owner");
  await chat.removed((await chat.button(alert, "✅")).event_id);
  expect(await report("resolved")).toBe(alert);
  expect((await shows("🟢 DiskFull is resolved")).content["m.relates_to"].event_id).toBe(alert);
});

test("signed hooks make an issue's thread, and one that is delivered again is posted once", async () => {
  const { owner, chat } = scene;
  const { post, secret } = await addHook("forge");
  function deliver({ headers, json }, key = secret) {
    const body = JSON.stringify(json);
    return post(
      { ...headers, "x-hub-signature-256": `sha256=${createHmac("sha256", key).update(body).digest("hex")}` },
      body,
    );
  }
  const opened = github("issues", { action: "opened", issue: issue(1) });
  const remark = github("issue_comment", { action: "created", issue: issue(1), comment: comment("Yes, please") });
  expect((await deliver(opened, "another secret")).status).toBe(404);
  expect(await (await deliver(opened)).text()).toBe("Posted");
  const responses = await Promise.all([deliver(remark), deliver(remark)]);
  expect((await Promise.all(responses.map((one) => one.text()))).sort()).toEqual(["Delivered before", "Posted"]);
  await deliver(github("issues", { action: "closed", issue: issue(1, { state: "closed" }) }));

  const { event_id: card } = await owner.waitFor(({ content }) => content.body?.startsWith("🟢 acme/shop: #1"));
  expect((await chat.edited(card, card)).body).toMatch(/^🔴/);
  await owner.waitFor(({ content }) => content.body?.includes("ann closed #1"));
  const thread = chat.events.filter(
    ({ content: { "m.relates_to": to } }) => to?.rel_type === "m.thread" && to.event_id === card,
  );
  expect(thread.map(({ content }) => content.body.split(" ")[0])).toEqual(["💬", "🔴"]);
});
