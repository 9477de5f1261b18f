import { readFile } from "node:fs/promises";
import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { alertOf, SEVERITIES } from "../../repository/alerts/alert.ts";
import { nextStep } from "../../repository/alerts/incident.ts";
import { group, uptimeKuma as kumaSchema, plain } from "../../repository/alerts/senders.ts";
import { fromMrkdwn, slack } from "../../repository/alerts/slack.ts";
import { fillTemplate } from "../../repository/alerts/template.ts";
import { GUEST, OWNER } from "../../src/testing/index.ts";
import { startInstalling } from "../manage/install/support.ts";
import { alertmanager, grafana, member, uptimeKuma } from "./alerts-samples.ts";
import { startShipped, testReadme } from "./readme.ts";

const toRoute = (bot, json, name = "main", room = bot.room) =>
  bot.webhook("Alerts", "alert", { id: `${room} ${name}`, json });
const problemsOf = (bot) => bot.logs.filter(({ level }) => level === "warn" || level === "error");

const report = (status) => (bot) => bot.webhook("Alerts", "alert", { json: alertmanager([member("db1", { status })]) });

testReadme("alerts", {
  happenings: { "Alertmanager reports a full disk": report("firing"), "the disk is cleared": report("resolved") },
});

describe("payloads", () => {
  test("a group shows those that fire, by the labels in which they differ, at the worst of their severities", () => {
    const alerts = [
      member("db1", { labels: { mount: "/", severity: "warning" } }),
      member("db1", { labels: { mount: "/var", severity: "page" } }),
      member("db2", { status: "resolved" }),
    ];
    expect(group.parse({ ...alertmanager(alerts), truncatedAlerts: 4 })).toMatchObject({
      title: "DiskFull",
      severity: "critical",
      lines: ["db1 mount=/: 98% used", "db1 mount=/var: 98% used"],
      more: 4,
    });
    const many = group.parse(alertmanager(Array.from({ length: 160 }, (_, index) => member(`db${index}`))));
    expect([many.lines.length, many.more]).toEqual([10, 150]);
  });

  test("Uptime Kuma's test message is news, and a monitor's password is not shown", () => {
    expect(kumaSchema.parse({ heartbeat: null, monitor: null, msg: "Testing" }).status).toBe("news");
    for (const url of ["https://", "https://me:secret@shop.example/", "javascript:alert(1)"])
      expect(kumaSchema.parse(uptimeKuma(0, "timeout", url)).links).toEqual([]);
  });

  test("Slack's blocks, attachments and markup become text", () => {
    const blocks = [
      { type: "header", text: { type: "plain_text", text: "Deployed" } },
      { type: "divider" },
      { type: "section", fields: [{ type: "mrkdwn", text: "*By:* <@U1|ann> <!channel>" }] },
      { type: "context", elements: [{ type: "image" }, { type: "mrkdwn", text: "<https://ci.example/1|a &amp; b>" }] },
    ];
    expect(slack.parse({ text: "For the notification", blocks })).toMatchObject({
      status: "news",
      title: "Deployed",
      lines: ["By: ann @channel", "a & b (https://ci.example/1)"],
    });
    const attachments = [{ color: "warning", title: "Load", fields: [{ title: "Host", value: "db1" }] }];
    expect(slack.parse({ attachments })).toMatchObject({ status: "firing", severity: "warning", lines: ["Host: db1"] });
    expect(slack.parse({ attachments: [{ fallback: "Only this" }] }).title).toBe("Only this");
  });

  test("text that is escaped as Slack asks comes back as it was", () => {
    const text = fc.string({ unit: fc.constantFrom(..."<>&|@! a", "&lt;", "https://a") });
    const escaped = (raw) => raw.replaceAll("&", "&amp;").replaceAll("<", "&lt;").replaceAll(">", "&gt;");
    fc.assert(
      fc.property(text, (raw) => fromMrkdwn(escaped(raw)) === raw),
      { seed: 1 },
    );
  });

  test("nothing in a payload can pass for a template's field", () => {
    const text = fc.string({ unit: fc.constantFrom("\n", "status: resolved", "id: 1", "{{x}}", "<", "a") });
    const property = fc.property(text, (note) => {
      const filled = fillTemplate("Down\n{{note}}\nseverity: low", { note });
      expect(plain.parse(filled)).toMatchObject({ key: "Down", status: "firing", severity: "info" });
      expect(filled.text).toBe(`Down\n${note}`.trim().slice(5));
    });
    fc.assert(property, { seed: 1 });
  });
});

test("whatever has come before, a repeat changes nothing, and a resolution leaves nothing firing", () => {
  const alert = fc
    .record({
      status: fc.constantFrom("firing", "resolved"),
      severity: fc.constantFrom(...SEVERITIES),
      members: fc.subarray(["a", "b", "c"]),
      isPartial: fc.boolean(),
    })
    .map((given) => alertOf({ ...given, title: "Down", lines: given.members }));
  const property = fc.property(fc.array(fc.tuple(alert, fc.boolean())), (steps) => {
    let incident = null;
    for (const [next, isAcknowledged] of steps) {
      const step = nextStep(incident, next, 0, 1);
      incident = step.action === "post" ? { alert: next, since: 0 } : { ...incident, alert: step.alert };
      expect(incident.alert.status).toBe(next.status);
      if (next.status === "firing") expect(incident.alert.lines).toEqual(expect.arrayContaining(next.lines));
      if (isAcknowledged) incident.acknowledgedBy = { id: GUEST };
      expect(nextStep(incident, next, 0, 1)).toEqual({ action: "update", alert: incident.alert });
    }
  });
  fc.assert(property, { seed: 1 });
});

test("each sender's alert is one message, which its resolution edits", async () => {
  const bot = await startShipped("alerts");
  await bot.send(".alerts add");
  const titled = (title, color) => ({ attachments: [{ title, color, text: "db1" }] });
  const senders = [
    [grafana("firing"), grafana("resolved"), "Slow checkout"],
    [uptimeKuma(0, "timeout"), uptimeKuma(1, "200 - OK"), "Shop"],
    [titled("[FIRING:2] Load", "#D63232"), titled("[RESOLVED] Load", "#36a64f"), "Load"],
    [titled("Build", "danger"), titled("Build", "good"), "Build"],
    [{ title: "[FIRING:1] Lag", status: "firing" }, { title: "[RESOLVED] Lag", status: "resolved", alerts: [] }, "Lag"],
    [{ title: "Backup failed", id: 7 }, { title: "Backup done", id: 7, status: "ok" }, "Backup failed"],
  ];
  for (const [firing, resolved, title] of senders) {
    const count = bot.messages.length;
    await toRoute(bot, firing);
    expect([bot.last.text.split("\n")[0], bot.last.buttons]).toEqual([`🚨 ${title}`, ["✅"]]);
    expect((await toRoute(bot, firing)).messages).toEqual([]);
    await toRoute(bot, resolved);
    expect([bot.last.text.split("\n")[0], bot.last.buttons]).toEqual([`🟢 ${title} is resolved`, []]);
    expect(bot.messages).toHaveLength(count + 1);
  }
  expect((await toRoute(bot, grafana("resolved"))).messages).toEqual([]);
  expect((await toRoute(bot, grafana("firing"))).messages[0]).toMatch(
    /^🚨 Slow checkout\nB=2.34568\nSource .* · Silence /,
  );

  const unknown = await toRoute(bot, { ...grafana("resolved"), groupKey: "other" });
  expect(unknown.messages[0]).toMatch(/^🟢 Slow checkout is resolved/);
  const form = { "content-type": "application/x-www-form-urlencoded" };
  const body = `${new URLSearchParams({ payload: '{"text":"<b>v2</b> is out, @room"}' })}`;
  const news = await bot.webhook("Alerts", "alert", { id: `${bot.room} main`, body, headers: form });
  expect(news).toMatchObject({ text: "ok", messages: ["💬 <b>v2</b> is out, @room"] });
  expect(bot.last).toMatchObject({ buttons: [], content: { msgtype: "m.notice", "m.mentions": {} } });

  await toRoute(bot, { title: "Job failed", text: "mail" });
  expect((await toRoute(bot, { title: "Job failed", text: "sync" })).messages).toEqual(["🚨 Job failed\nsync\nmail"]);
  const deleted = bot.last.id;
  await bot.sendEvent("m.room.redaction", { redacts: deleted });
  expect((await toRoute(bot, { title: "Job failed", text: "backup" })).status).toBe(200);
  expect(bot.last.text).toContain("backup");
  expect(problemsOf(bot)).toEqual([]);
});

test("an alert pings by its severity, and is escalated once unless someone acknowledges it", async () => {
  const bot = await startShipped("alerts");
  const mentionsOf = ({ content }) => content["m.mentions"];
  const fire = (hosts, labels, name) =>
    toRoute(
      bot,
      alertmanager(
        hosts.map((host) => member(host, { labels })),
        name,
      ),
    );
  await bot.send(".alerts add");
  await bot.send(".alerts ping critical @room");
  await bot.send(`.alerts ping warning ${GUEST},`);
  expect(await bot.send(".alerts ping critical")).toEqual(["Alerts of severity critical now ping @room."]);
  expect((await bot.send(".alerts ping critical @mia"))[0]).toContain("pills or whole ids");
  for (const wrong of ["soon @room", "15m", "15 @room", "off @room"])
    expect((await bot.send(`.alerts escalate ${wrong}`))[0], wrong).toContain("Give a time");
  expect((await bot.send(`.alerts escalate 15m ${OWNER} ${GUEST}`))[0]).toContain("waits for 15 min");

  await fire(["db1"], { severity: "warning" });
  const warning = bot.last;
  expect(warning).toMatchObject({ text: expect.stringMatching(/^⚠️/), buttons: ["✅", "📣"] });
  expect(mentionsOf(warning)).toEqual({ user_ids: [GUEST] });
  expect(await bot.advance("20m")).toEqual([]);

  await fire(["db1"]);
  const critical = bot.last;
  expect(bot.current(warning)).toMatchObject({ text: expect.stringContaining("fired again"), buttons: [] });
  expect(critical.content).toMatchObject({ msgtype: "m.text", "m.mentions": { room: true } });
  await bot.advance("10m");
  await fire(["db1", "db2"]);
  expect(bot.last).toMatchObject({ id: critical.id, text: expect.stringContaining("db2") });
  await bot.restart({ downtime: "6m" });
  expect(bot.last.text).toMatch(/^📣 Nobody has acknowledged DiskFull/);
  expect(mentionsOf(bot.last)).toEqual({ user_ids: [OWNER, GUEST] });
  expect(bot.last.content["m.relates_to"]["m.in_reply_to"].event_id).toBe(critical.id);
  expect(bot.current(critical).buttons).toEqual(["✅"]);

  await bot.press("✅", { as: GUEST });
  expect(bot.current(warning).text).not.toContain("Acknowledge");
  expect(bot.current(critical)).toMatchObject({ text: expect.stringMatching(/^✅/), buttons: [] });
  expect((await fire(["db1", "db2"])).messages).toEqual([]);
  expect((await fire(["db1", "db2", "db3"])).messages).toEqual([expect.stringMatching(/^🚨.*db3/s)]);
  await bot.press("📣", { as: GUEST });
  expect(bot.last.text).toMatch(/^📣 .*guest.* has escalated DiskFull/);
  await fire(["a"], { alertname: "Seen" }, "Seen");
  await bot.press("✅");
  await fire(["b"], { alertname: "Gone" }, "Gone");
  await toRoute(bot, alertmanager([member("b", { status: "resolved" })], "Gone"));
  expect(await bot.advance("13h")).toEqual([]);
  expect((await bot.send(".alerts open", { as: GUEST }))[0]).toMatch(/^🚨 DiskFull · 13 hours ago\n✅ Seen, .* ago$/);
  expect((await fire(["a"], { alertname: "Seen" }, "Seen")).messages).toEqual([expect.stringMatching(/^🚨 Seen/)]);

  const other = await bot.createRoom();
  await bot.send(".alerts add", { room: other });
  await toRoute(bot, alertmanager([member("db1")]), "main", other);
  expect(bot.last).toMatchObject({ room: other, buttons: ["✅"], content: { msgtype: "m.notice" } });

  const successor = await bot.createRoom();
  await bot.sendEvent("m.room.create", { predecessor: { room_id: bot.room } }, { room: successor, stateKey: "" });
  await bot.sendEvent("m.room.tombstone", { replacement_room: successor }, { stateKey: "" });
  await bot.advance("15m");
  expect(bot.last).toMatchObject({ room: successor, text: expect.stringMatching(/^📣 Nobody has acknowledged Seen/) });
  await fire(["a"], { alertname: "Seen" }, "Seen");
  expect(bot.last).toMatchObject({ room: successor, buttons: ["✅", "📣"] });
  expect(problemsOf(bot)).toEqual([]);
});

test("a room's admins manage its routes and their templates", async () => {
  const bot = await startShipped("alerts");
  const answer = async (text, options) => (await bot.send(text, options)).join("\n");
  expect(await answer(".alerts add", { as: GUEST })).not.toContain("/hooks/");
  expect(await answer(".alerts list")).toContain("no route");
  const [first] = /kmw_\w+/.exec(await answer(".alerts add Checks"));
  expect(await answer(".alerts add checks")).toContain("has a route named checks");
  expect(/kmw_\w+/.exec(await answer(".alerts secret checks"))[0]).not.toBe(first);
  expect(await answer(".alerts template checks {{#a}}")).toContain('Unclosed section "a"');
  expect(await answer(`.alerts template checks ${"a".repeat(1001)}`)).toContain("1000 characters");

  const template = '{{check.name}}\n{{#hosts}}\n"{{.}}" is silent\n{{/hosts}}\nstatus: {{#up}}resolved{{/up}}';
  await answer(`.alerts template checks\n\`\`\`\n${template}\n\`\`\``);
  expect(await answer(".alerts list")).toMatch(/^checks: http.*\/hooks\/alerts\/alert\.\w+\n{{check.name}}/);
  const check = { name: "<i>Ping</i>" };
  const down = await toRoute(bot, { check, hosts: ["a&b", "c"], up: false }, "checks");
  expect(down.messages).toEqual(['🚨 <i>Ping</i>\n"a&b" is silent\n"c" is silent']);
  await toRoute(bot, { check, up: true }, "checks");
  expect(bot.current({ id: down.json.eventId }).text).toMatch(/^🟢/);
  expect(await toRoute(bot, {}, "checks")).toMatchObject({ status: 400, text: expect.stringContaining("no title") });
  await answer(".alerts template checks {{check.name}} outage");
  expect((await toRoute(bot, { title: "Backup" }, "checks")).messages).toEqual(["🚨 Backup"]);
  expect(await answer(".alerts template checks reset")).toContain("has no template");

  expect(await answer(".alerts remove checks", { room: await bot.createRoom() })).toContain("no route named checks");
  await answer(".alerts remove checks");
  await expect(toRoute(bot, {}, "checks")).rejects.toThrow("has made no webhook");
});

test("the example's route, its secret, its response and its open ✅ outlast the upgrade", async () => {
  const example = await readFile(new URL("../../community/alerts.ts", import.meta.url), "utf8");
  const chat = await startInstalling({ "alerts.ts": example });
  const address = { module: "alerts", name: "alert" };
  const { grants, webhooks } = chat.bot.parts;
  const secret = grants.newSecret(address);
  async function send(json) {
    const headers = { authorization: `Bearer ${secret}` };
    const request = new Request("http://localhost/", { method: "POST", headers, body: JSON.stringify(json) });
    const { status, body } = await webhooks.receive(address, request);
    await chat.bot.settle();
    return { status, body };
  }
  grants.setRoom(address, chat.roomId);
  await send({ title: "Disk <full>", text: "99%" });
  const old = chat.last();

  await chat.say(".update alerts");
  expect((await chat.tap("✅"))[0]).toMatch(/^✅.*2\.0\.0/s);
  await chat.tap("✅", { as: GUEST, message: old });
  expect(chat.shown(old.id)).toMatchObject({ body: `✅ Disk <full>, acknowledged by ${GUEST}\n99%`, buttons: [] });

  const posted = await send({ title: "Disk <full>", text: "99%" });
  expect(posted).toEqual({ status: 200, body: JSON.stringify({ eventId: chat.last().id }) });
  expect(chat.last()).toMatchObject({ body: "🚨 Disk <full>\n99%", buttons: ["✅"] });
  expect(await send({ nothing: 1 })).toMatchObject({ status: 400, body: expect.stringContaining("Alertmanager") });
  grants.setRoom(address, null);
  expect(await send({ title: "x" })).toMatchObject({ status: 503, body: expect.stringContaining("alert here") });
});
