import fc from "fast-check";
import { expect, test } from "vitest";
import { highestGrantable } from "../../../src/features/rooms/power-levels.ts";
import { metaSchema } from "../../../src/loader/meta-schema.ts";
import { PERMISSIONS } from "../../../src/sdk/permissions.ts";
import { checkCrashes } from "../../../src/testing/index.ts";
import { startInstalling } from "../../manage/install/support.ts";
import { BOT, GUEST, moduleSource, OWNER, scratch, startBot } from "../../support/bot.ts";
import { evaluator, start } from "./support.ts";

const ALL = [
  ...PERMISSIONS.filter((name) => name !== "webhook" && name !== "intercept"),
  "state:m.room.topic",
  "state:org.example.Board",
  "state:m.room.power_levels",
];
const files = { "plain.ts": evaluator("Plain", []), "mighty.ts": evaluator("Mighty", ALL) };

test("each call is refused without its permission, and works with it", async () => {
  const { run, server, roomId, post, bot } = await start(files, { botLevel: 90 });
  const state = (type, content, stateKey = "") => server.post(roomId, OWNER, type, content, { stateKey });
  state("m.room.name", { name: "Tea room" });
  state("m.room.canonical_alias", { alias: "#tea:test", alt_aliases: ["#chai:test", 7] });
  server.post(roomId, GUEST, "m.room.member", { membership: "join", displayname: "Gus" }, { stateKey: GUEST });
  const { id: first } = post("first", { as: GUEST });
  const { id: second } = post("second", { as: GUEST });
  const calls = [
    [
      "read:rooms",
      "getRoom(room)",
      { roomId, name: "Tea room", aliases: ["#tea:test", "#chai:test"], isEncrypted: false },
    ],
    ["read:rooms", `members(room).then((all) => all.at(-1))`, { userId: GUEST, name: "Gus", level: 0 }],
    ["read:rooms", `powerLevel(room, "${OWNER}")`, 100],
    ["read:rooms", `getProfile("${GUEST}")`, { name: "Gus" }],
    ["read:rooms", 'resolveAlias("#chai:test")', roomId],
    ["send:any-room", "joinedRooms()", [roomId]],
    ["read:history", `getEvent(room, "${first}").then(({ body }) => body)`, "first"],
    ["read:history", `history(room, { before: "${second}" }).then((all) => all.map(({ body }) => body))`, ["first"]],
    ["state:m.room.topic", 'setState(room, "m.room.topic", { topic: "Oolong" })', undefined],
    ["read:rooms", 'getState(room, "m.room.topic")', { topic: "Oolong" }],
    ["state:org.example.Board", 'setState(room, "org.example.Board", { n: 1 }, "a")', undefined],
    ["read:rooms", 'allState(room, "org.example.Board")', { a: { n: 1 } }],
    [
      "state:m.room.power_levels",
      `setPowerLevel(room, "${GUEST}", 20).then(() => utils.powerLevel(room, "${GUEST}"))`,
      20,
    ],
    [
      "moderate",
      `mute(room, "${GUEST}").then(() => utils.getState(room, "m.room.power_levels"))`,
      { users: { [OWNER]: 100, [BOT]: 90, [GUEST]: -1 } },
    ],
    [
      "moderate",
      `unmute(room, "${GUEST}").then(() => utils.getState(room, "m.room.power_levels"))`,
      { users: { [OWNER]: 100, [BOT]: 90, [GUEST]: 20 } },
    ],
    [
      "send:events",
      'sendEvent(room, "org.example.score", { n: 3 }).then((id) => utils.getEvent(room, id)).then((e) => e.content.n)',
      3,
    ],
    [
      "send:events",
      'startPoll(room, { question: "Tea?", answers: ["Yes"] }).then((id) => utils.endPoll(room, id))',
      undefined,
    ],
    [
      "invite",
      'invite(room, "@new:test").then(() => utils.getState(room, "m.room.member", "@new:test"))',
      { membership: "invite" },
    ],
    ["upload", 'upload({ data: "abc" })', expect.stringMatching(/^mxc:/)],
    ["manage:profile", 'setProfile({ name: "Butler" })', undefined],
    [
      "manage:rooms",
      'createRoom({ name: "New" }).then(utils.getRoom)',
      expect.objectContaining({ name: "New", isEncrypted: true }),
    ],
    ["manage:rooms", 'joinRoom("#tea:test")', roomId],
    ["manage:rooms", "createRoom().then((id) => utils.leaveRoom(id)).then(() => 1)", 1],
  ];
  for (const [permission, code, value] of calls) {
    expect(await run(`.plain utils.${code}`), code).toContain(`add "${permission}"`);
    expect(await run(`.mighty utils.${code}`), code).toEqual(value);
  }
  expect(await server.profile.read()).toEqual({ name: "Butler" });
  expect(bot.parts.rooms.list()).toHaveLength(2);
  expect(server.events.filter(({ type }) => type.includes(".poll.")).map(({ type }) => type.slice(-3))).toEqual([
    "art",
    "end",
  ]);
});

test("no permission lets a module forge a message or a press, touch encryption, or give power over the bot or an owner", async () => {
  const { run, server, roomId } = await start(files, { botLevel: 90, config: { owners: [OWNER, "@low:test"] } });
  const theirs = server.post(roomId, GUEST, "org.matrix.msc3381.poll.start", {});
  for (const [code, refusal] of [
    ['sendEvent(room, "m.room.message", { msgtype: "m.text", body: ".ping" })', "Matrix's own"],
    ['sendEvent(room, "M.reaction", {})', "Matrix's own"],
    ['sendEvent(room, "org.matrix.msc3381.poll.response", {})', "Matrix's own"],
    ['sendEvent(room, "a.b", { "m.relates_to": { rel_type: "m.annotation" } })', "may not edit or react"],
    [`endPoll(room, "${theirs.id}")`, "only a poll that it started"],
    ['setState(room, "m.room.encryption", {})', "encryption"],
    ['setState(room, "m.room.power_levels", {})', "setPowerLevel"],
    ['setState(room, "m.room.name", {})', "state:m.room.name"],
    [`setPowerLevel(room, "${GUEST}", 90)`, "at most 89"],
    [`mute(room, "${OWNER}")`, "an owner"],
    [`setPowerLevel(room, "${BOT}", 0)`, "the bot itself"],
  ])
    expect(await run(`.mighty utils.${code}`), code).toContain(refusal);
  server.post(roomId, "@low:test", "m.room.message", { msgtype: "m.text", body: "hi" });
  expect(await run(`.mighty utils.setPowerLevel(room, "${GUEST}", 1)`)).toContain("at most 0");
  const meta = { name: "A", description: "d", version: "1.0.0", tags: [], permissions: ["state:m.room.encryption"] };
  expect(metaSchema.safeParse(meta).error.message).toContain("no module may change a room's encryption");
});

test("whatever the levels, what may be granted can neither outrank an owner nor match the bot", () => {
  const level = fc.integer({ min: -10, max: 110 });
  fc.assert(
    fc.property(level, fc.array(level), level, (own, levels, usersDefault) => {
      const owners = levels.map((_, at) => `@o${at}:test`);
      const users = { [BOT]: own, ...Object.fromEntries(owners.map((id, at) => [id, levels[at]])) };
      const highest = highestGrantable({ levels: { users, users_default: usersDefault } }, BOT, [
        ...owners,
        "@unlisted:test",
      ]);
      expect(highest).toBeLessThan(own);
      for (const theirs of [...levels, usersDefault]) expect(highest).toBeLessThanOrEqual(theirs);
    }),
    { seed: 5 },
  );
});

test("the review words every permission", async () => {
  const permissions = [...PERMISSIONS, "state:org.example.Board"];
  const review = await (await startInstalling()).review("a.ts", moduleSource("A", "", { meta: { permissions } }));
  const lines = review.split("\n").filter((line) => line.startsWith("• "));
  expect(lines).toHaveLength(1 + permissions.length);
  for (const line of lines) expect(line.split(" ").length, line).toBeGreaterThan(4);
});

test("a module deletes its own messages, starts threads, and writes to one private chat for each user", async () => {
  const direct = evaluator("Direct", ["send:direct"]);
  const { run, server, roomId, bot, post } = await start({ ...files, "direct.ts": direct });
  const own = await run('.plain event.reply("mine", { thread: true })');
  const { "m.relates_to": relation } = bot.messages().find(({ id }) => id === own).content;
  expect(relation).toMatchObject({
    rel_type: "m.thread",
    event_id: server.events.find(({ content }) => /mine/.test(content.body)).id,
  });
  expect(await run(`.direct utils.redact(room, "${own}")`)).toContain('add "moderate"');
  await run(`.plain utils.redact(room, "${own}")`);
  expect(server.isRedacted(own)).toBe(true);

  post("hello", { as: GUEST });
  const send = `utils.sendDirect("${GUEST}", "psst").then(({ roomId }) => roomId)`;
  expect(await run(`.plain ${send}`)).toContain('add "send:direct"');
  const chat = await run(`.direct ${send}`);
  expect([chat === roomId, bot.parts.rooms.encryption(chat)]).toEqual([false, {}]);
  await bot.restart();
  expect(await run(`.direct ${send}`)).toBe(chat);
  expect(await run(`.plain utils.answer(mx, "x", { roomId: "${chat}" })`)).toContain('add "send:any-room"');
  post("I am here too", { as: "@third:test", room: chat });
  expect([chat, roomId]).not.toContain(await run(`.direct ${send}`));
});

test("on a person's own account, only own-messages reaches what they wrote", async () => {
  const { post, server, bot, shown } = await start(files, { userId: OWNER });
  const [a, b] = [post("a"), post("b")];
  for (const name of ["plain", "mighty"]) {
    post(
      `.${name} Promise.all([utils.redact(room, "${a.id}"), utils.answer(mx, "B", { roomId: room, editId: "${b.id}" })])`,
    );
    await bot.settle(10_000);
    expect([server.isRedacted(a.id), shown(b.id)?.body]).toEqual(name === "plain" ? [false, undefined] : [true, "B"]);
  }
});

test("joins, leaves and reactions come typed, and a change of name is no join", async () => {
  const body = ["Join", "Leave", "Reaction"].map(
    (kind) => `@loader.on${kind}() saw${kind}(_mx, _event, what) { return JSON.stringify(what); }`,
  );
  const { answersTo, server, roomId } = await startBot({ "door.ts": moduleSource("Door", body.join("\n")) });
  const seen = async (sender, type, content, stateKey) =>
    (await answersTo(() => server.post(roomId, sender, type, content, { stateKey }))).map((text) => JSON.parse(text));
  const member = (sender, content) => seen(sender, "m.room.member", content, GUEST);
  expect(await member(GUEST, { membership: "join", displayname: "Gus" })).toEqual([{ userId: GUEST, name: "Gus" }]);
  expect(await member(GUEST, { membership: "join", displayname: "Gustav" })).toEqual([]);
  const relation = { rel_type: "m.annotation", event_id: "$m", key: "👍" };
  expect(await seen(GUEST, "m.reaction", { "m.relates_to": relation })).toEqual([{ key: "👍", messageId: "$m" }]);
  expect(await member(OWNER, { membership: "leave", reason: "Rude" })).toEqual([
    { userId: GUEST, name: "Gustav", how: "kicked", reason: "Rude" },
  ]);
  expect(await member(OWNER, { membership: "ban" })).toEqual([]);
});

const FILTER = `@loader.intercept() async check(_mx, { body }) {
    if (body.includes("boom")) throw new Error("boom");
    await this.db.increment("seen");
    return body.includes("spam");
  }
  @loader.watcher(/spam/) scold() { return "No spam"; }
  @loader.command({ help: "h" }) async seen() { return String(await this.db.get("seen")); }`;
const ECHO = `@loader.command({ help: "h", allowedFor: "everyone" }) echo(_mx, { args }) { return args; }
  @loader.watcher(/^say/) heard() { return "heard"; }`;
const filtered = {
  "filter.ts": moduleSource("Filter", FILTER, { meta: { permissions: ["intercept"] } }),
  "echo.ts": moduleSource("Echo", ECHO),
};

test("an interceptor keeps a message from other community modules, never from built-in ones, and fails open", async () => {
  const { say, logged } = await startBot({ ...filtered, "sly.ts": moduleSource("Sly", "@loader.intercept() a() {}") });
  expect(logged()).toContain('add "intercept" to Meta.permissions');
  expect(await say(".echo ham")).toEqual(["ham"]);
  expect(await say(".echo spam")).toEqual([]);
  expect(await say("say spam")).toEqual(["No spam"]);
  expect(await say("say boom")).toEqual(["heard"]);
  expect(await say(".ping spam")).toEqual(["🏓 Pong!"]);
  expect(await say(".seen spam")).toEqual(["4"]);
});

test("wherever a crash falls, a message is intercepted once and a room is made once", {
  timeout: 120_000,
}, async () => {
  const rooms = moduleSource(
    "Rooms",
    `@loader.command({ help: "h" }) async make() {
      await utils.createRoom({ name: "New" });
      await utils.sendDirect("${GUEST}", "psst");
      return String((await utils.joinedRooms()).length);
    }`,
    { meta: { permissions: ["manage:rooms", "send:direct", "read:rooms", "send:any-room"] } },
  );
  const folder = scratch({ "filter.ts": filtered["filter.ts"], "rooms.ts": rooms });
  await checkCrashes({ modules: [`${folder}/filter.ts`, `${folder}/rooms.ts`] }, async (bot) => {
    expect(await bot.send(".make spam")).toEqual([]);
    await bot.send(".make");
    await expect.poll(() => bot.messages.at(-1)?.text).toBe("3");
  });
});

test("a user's power is checked by the room's rules, and a mute gives back what it took", async () => {
  const { run, server, roomId } = await start(files, { botLevel: 90 });
  const users = { [OWNER]: 100, [BOT]: 90, "@mod:test": 50, "@gone:test": 50, [GUEST]: 10 };
  server.post(roomId, OWNER, "m.room.power_levels", { users, ban: "60" }, { stateKey: "" });
  server.post(roomId, "@mod:test", "m.room.message", { body: "here" });
  const check = (...args) => run(`.mighty utils.checkPower(room, ...${JSON.stringify(args)})`);
  expect(await check("@mod:test", "kick", GUEST)).toEqual({
    isAllowed: true,
    level: 50,
    needed: 50,
    isProtected: false,
  });
  expect(await check("@mod:test", "unban", GUEST)).toMatchObject({ isAllowed: false, needed: 60 });
  expect(await check("@mod:test", "kick", "@gone:test")).toMatchObject({ isAllowed: false, needed: 51 });
  expect(await check("@mod:test", "redact", OWNER)).toMatchObject({ isAllowed: true, isProtected: true });
  expect(await check("@gone:test", "speak")).toMatchObject({ isAllowed: false, level: 50 });

  const after = async (code) => {
    await run(`.mighty utils.${code}`);
    const { users, events } = await server.getState(roomId, "m.room.power_levels", "");
    return [users[GUEST], events?.["m.reaction"]];
  };
  expect(await after(`mute(room, "${GUEST}", { mayReact: true })`)).toEqual([-1, -1]);
  expect(await after(`mute(room, "${GUEST}")`)).toEqual([-2, -1]);
  expect(await after(`mute(room, "${GUEST}", { mayReact: true })`)).toEqual([-2, -1]);
  expect(await after(`unmute(room, "${GUEST}")`)).toEqual([10, -1]);
});

test("with no permission a module reads what is reacted to, fills Markdown, takes turns and knows its room", async () => {
  const more = `@loader.onReaction() async seen(_mx, { roomId }, { messageId }) {
    return JSON.stringify({ value: (await utils.getEvent(roomId, messageId)).sender });
  }`;
  const { run, server, roomId, post, bot, last } = await start({ "plain.ts": evaluator("Plain", [], more) });
  const { id } = post("hello", { as: GUEST });
  bot.tap({ id, roomId }, OWNER, "👍");
  await bot.settle(10_000);
  expect(JSON.parse(last().body).value).toBe(GUEST);
  const facts = "Promise.all([utils.isEncrypted, utils.isJoined, utils.currentRoom].map((ask) => ask(room)))";
  expect(await run(`.plain ${facts}`)).toEqual([false, true, roomId]);
  expect(await run(`.plain utils.isJoined("${server.createRoom()}")`)).toContain("send:any-room");
  const filled = await run(`.plain utils.markdown('**{a}** [x](https://a.example "{a}")', { a: '"<' }).then(String)`);
  expect(filled).toMatch(/<strong>&#34;&#60;<\/strong> <a [^>]*"\{a\}"/);
  const turn = (key, ms) =>
    `utils.inTurn("${key}", () => utils.sleep("${ms}ms").then(() => order.push("${key}${ms}")))`;
  const turns = [turn("a", 300), turn("a", 1), turn("b", 2)];
  expect(await run(`.plain ((order) => Promise.all([${turns}]).then(() => order))([])`)).toEqual(["b2", "a300", "a1"]);
});

test("a watcher hears what is said to the bot, in any spelling, and can read a thread", async () => {
  const more = "@loader.watcher(filters.mention) heard(_mx, _event, { text }) { return JSON.stringify(text); }";
  const { say, post, run } = await start({ "mighty.ts": evaluator("Mighty", ["read:history"], more) });
  const pill = `<a href="https://matrix.to/#/${BOT}">Robo</a>`;
  const marked = (formatted_body) => ({ content: { format: "org.matrix.custom.html", formatted_body } });
  expect(await say("Robo: help me name a cat", marked(`${pill}: help me name a cat`))).toEqual([
    '"help me name a cat"',
  ]);
  expect(await say("ask Robo", marked(`ask ${pill}`))).toEqual(['"ask Robo"']);
  expect(await say("thanks", marked(`<mx-reply>${pill}</mx-reply>thanks`))).toEqual([]);
  expect(await say(`${BOT}: help mighty`)).toEqual([expect.stringContaining(".mighty")]);

  const { id: root } = post("root");
  const inThread = { content: { "m.relates_to": { rel_type: "m.thread", event_id: root } } };
  for (const body of ["one", "two", "three"]) {
    post(body, inThread);
    post("elsewhere");
  }
  const bodies = `utils.history(room, { thread: "${root}", limit: 2 }).then((all) => all.map(({ body }) => body))`;
  expect(await run(`.mighty ${bodies}`)).toEqual(["two", "three"]);
});

test("votes are counted as clients count them, and only in the module's own open polls", async () => {
  const more = "@loader.onVote() voted(_mx, _event, { answers }) { return JSON.stringify(answers); }";
  const { run, answersTo, server, roomId, advance } = await start({ "mighty.ts": evaluator("Mighty", ALL, more) });
  const poll = await run('.mighty utils.startPoll(room, { question: "?", answers: ["a", "b", "c"], maxChoices: 2 })');
  const vote = (answers, event_id = poll) => {
    const type = "org.matrix.msc3381.poll.response";
    return answersTo(() => server.post(roomId, GUEST, type, { "m.relates_to": { event_id }, [type]: { answers } }));
  };
  expect(await vote(["2", "0", "1"])).toEqual(["[2,0]"]);
  expect(await vote(["0", "7"])).toEqual(["[]"]);
  expect(await vote(["0"], "$another")).toEqual([]);
  await run(`.mighty utils.endPoll(room, "${poll}")`);
  await advance(1000);
  expect(await vote(["0"])).toEqual([]);
  expect(await run('.mighty utils.setState(room, "org.example.Board", { n: [4.5] })')).toContain("whole numbers");
});

test("a module sets up the room that it has made, in which an invited owner is an admin", async () => {
  const permissions = ["manage:rooms", "invite", "read:rooms", "state:m.room.power_levels"];
  const { run } = await start({
    "maker.ts": evaluator("Maker", permissions),
    "other.ts": evaluator("Other", permissions),
  });
  const made = await run(`.maker utils.createRoom({ invite: ["${OWNER}", "${GUEST}"] })`);
  await run(`.maker utils.setPowerLevel("${made}", "${GUEST}", 50)`);
  const levels = `utils.getState("${made}", "m.room.power_levels")`;
  expect((await run(`.maker ${levels}`)).users).toEqual({ [BOT]: 100, [OWNER]: 100, [GUEST]: 50 });
  expect(await run(`.other ${levels}`)).toContain("send:any-room");
});

test("a rule against a user does not exempt them from an interceptor, but one for the room does", async () => {
  const body = '@loader.intercept() async see(_mx, event) { await event.reply("seen"); }';
  const { say } = await startBot({ "sieve.ts": moduleSource("Sieve", body, { meta: { permissions: ["intercept"] } }) });
  await say(`.deny ${GUEST} sieve`);
  expect(await say("hello", { as: GUEST })).toEqual(["seen"]);
  await say(".deny here sieve");
  expect(await say("hello", { as: GUEST })).toEqual([]);
});
