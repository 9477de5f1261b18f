import { once } from "node:events";
import { createServer } from "node:http";
import { expect, onTestFinished, test, vi } from "vitest";
import { BOT, GUEST, OWNER } from "../../support/bot.ts";
import { evaluator, replyTo, start } from "./support.ts";

test("a module reads what it is shown, and history only with leave and without secrets", async () => {
  const settings = `config = loader.config({ token: { schema: z.string(), description: "d", secret: true } });
    @loader.watcher(filters.direct) alone(mx, event) { if (event.body === "psst") return "Just us"; }`;
  const { run, post, say, tap, server, roomId, bot } = await start(
    { "plain.ts": evaluator("Plain", [], settings), "reader.ts": evaluator("Reader", ["read:history"]) },
    { botLevel: 0 },
  );
  expect(await say("psst")).toEqual(["Just us"]);
  const { url } = await server.upload(roomId, { bytes: Buffer.from("abc"), name: "a.txt", mimeType: "text/plain" });
  const file = post("a.txt", { as: GUEST, content: { msgtype: "m.file", url, info: { mimetype: "text/plain" } } });
  expect(await say("psst")).toEqual([]);
  expect(await run(".plain utils.isDirect(room)")).toBe(false);

  const read = ".then(({ data, name, mimeType }) => [String.fromCharCode(...data), name, mimeType])";
  const expected = ["abc", "a.txt", "text/plain"];
  expect(await run(`.plain utils.repliedTo(event).then(utils.download)${read}`, replyTo(file.id))).toEqual(expected);
  const byId = `utils.download({ roomId: room, id: "${file.id}" })${read}`;
  expect(await run(`.plain ${byId}`)).toContain('add "read:history"');
  expect(await run(`.reader ${byId}`)).toEqual(expected);
  expect(await run(".plain utils.download(event)")).toContain("no file");
  const own = `event.reply("", { media: { url: "${url}" } }).then((id) => utils.download({ roomId: room, id }))`;
  expect(await run(`.reader ${own}`)).toContain("sent itself");
  expect(await run(".plain utils.history(room)")).toContain('add "read:history"');
  expect(await run(`.reader utils.history("${server.createRoom()}")`)).toContain("only in the room");

  const typo = post("helo", { as: GUEST });
  const edit = (as, body) =>
    post("*", {
      as,
      content: {
        "m.new_content": { msgtype: "m.text", body },
        "m.relates_to": { rel_type: "m.replace", event_id: typo.id },
      },
    });
  edit(GUEST, "hello");
  edit(OWNER, "forged");
  const secret = post(".cfg Plain token hunter2hunter2");
  post(".cfg Plain tokn mistyped-secret");
  post("it is hunter2hunter2");
  await bot.settle();
  expect(await run(".plain utils.repliedTo(event)", replyTo(secret.id))).toBeUndefined();
  const history = ".reader utils.history(room, { limit: 6 }).then((all) => all.map(({ body }) => body.slice(0, 40)))";
  const bodies = await run(history);
  expect([bodies.length, bodies[0], bodies.at(-1)]).toEqual([6, "hello", history.slice(0, 40)]);

  // An answer that the bot has yet to sync is already on the homeserver.
  await say(".cfg Plain token");
  await tap("1️⃣");
  const early = {
    ...post("soon", { as: GUEST }),
    id: "$early",
    sender: OWNER,
    content: { msgtype: "m.text", body: "unsynced" },
  };
  server.events.push(early);
  const page = await run(history, { as: BOT });
  expect([page.includes("soon"), page.includes("unsynced")]).toEqual([true, false]);

  bot.parts.seen.prune(Infinity);
  expect(String(await run(history.replace("6", "500")))).not.toMatch(/hunter2|mistyped|forged/);
});

test("an answer to a built-in module's question stays hidden after its record has been pruned", async () => {
  const config = `config = loader.config({ token: { schema: z.string().optional(), secret: true, description: "d" } });`;
  const reader = evaluator("Reader", ["read:history"], config);
  // With no power to redact, the bot must leave the answer in the room.
  const { run, say, tap, bot, advance } = await start({ "reader.ts": reader }, { botLevel: 0 });
  await say("ordinary");
  await say(".cfg Reader token");
  await tap("1️⃣");
  await say("former-secret");
  await say(".cfg Reader token present-secret");
  await advance(26 * 3_600_000);
  expect(bot.store.all("SELECT 1 FROM seen_events")).toEqual([]);
  const bodies = await run(".reader utils.history(room).then((all) => all.map(({ body }) => body))");
  expect([bodies.includes("ordinary"), bodies.includes("former-secret")]).toEqual([true, false]);
});

test("moderation needs its permission, stays in the room, spares owners, and can be repeated", async () => {
  const { run, post, server, roomId } = await start({
    "plain.ts": evaluator("Plain", []),
    "mod.ts": evaluator("Mod", ["moderate"]),
  });
  const spam = post("spam", { as: GUEST });
  expect(await run(`.plain utils.redact(room, "${spam.id}")`)).toContain('add "moderate"');
  expect(await run(`.plain utils.ban(room, "${GUEST}")`)).toContain('add "moderate"');
  expect(await run(`.mod utils.ban("${server.createRoom({ [BOT]: 100 })}", "${GUEST}")`)).toContain("only in the room");
  for (const act of ["utils.redact(room, event.id)", `utils.kick(room, "${OWNER}")`, `utils.ban(room, "${BOT}")`])
    expect(await run(`.mod ${act}`)).toContain("no module may moderate");
  await run(`.mod utils.redact(room, "${spam.id}", "Spam")`);
  expect(server.isRedacted(spam.id)).toBe(true);
  for (const act of ["kick", "kick", "ban", "ban", "kick", "unban", "unban"])
    expect(await run(`.mod utils.${act}(room, "${GUEST}", "${act}")`)).toBeUndefined();
  expect(server.events.filter(({ stateKey }) => stateKey === GUEST).map(({ content }) => content)).toEqual([
    { membership: "leave", reason: "kick" },
    { membership: "ban", reason: "ban" },
    { membership: "leave", reason: "unban" },
  ]);

  const pinning = 'Promise.all(["$a", "$b", "$a", "$c"].map((id) => utils.pin(room, id)))';
  expect(await run(`.plain ${pinning}.then(() => utils.unpin(room, "$b")).then(() => utils.pins(room))`)).toEqual([
    "$a",
    "$c",
  ]);
  const weak = server.createRoom({ [OWNER]: 100 });
  expect(await run('.plain utils.pin(room, "$a")', { room: weak })).toContain("power");

  const typing = vi.spyOn(server, "setTyping");
  expect(await run('.plain utils.typing(room, () => utils.sleep("5ms").then(() => { throw new Error("Oh"); }))')).toBe(
    "Oh",
  );
  expect(typing.mock.calls).toEqual([
    [roomId, true],
    [roomId, false],
  ]);
});

test("broadcasts report on each room, Markdown and pills stay harmless, and a named host keeps its keys", async () => {
  const web = createServer(({ url, headers }, response) => response.end(`${url} ${headers.authorization}`));
  await once(web.listen(0, "127.0.0.1"), "listening");
  onTestFinished(() => web.close());
  const host = `127.0.0.1:${web.address().port}`;
  const api = `config = loader.config({ key: { schema: z.string(), description: "d", default: "one" } });
    api = utils.httpHost(() => ({ baseUrl: "http://${host}/v1", headers: { Authorization: this.config.get("key") }, query: { a: 1 } }));
    get(path) { return this.api.request(path).then((response) => response.text()); }`;
  const { run, say, server, bot } = await start(
    { "plain.ts": evaluator("Plain", [`net:${host}`], api), "crier.ts": evaluator("Crier", ["send:any-room"]) },
    { config: { limits: { sendsPerRun: 3 }, network: { allowPrivate: [host] } } },
  );
  const rooms = Array.from({ length: 8 }, () => server.createRoom());
  const broadcast = `utils.broadcast(${JSON.stringify([...rooms, rooms[0], "!gone"])}, "News")`;
  expect(await run(`.plain ${broadcast}`)).toContain('add "send:any-room"');
  const results = await run(`.crier ${broadcast}`);
  const news = bot.messages().filter(({ body }) => body === "News");
  expect(news).toHaveLength(8);
  expect(results).toEqual([
    ...rooms.map((roomId) => ({ roomId, ok: true, eventId: news.find((message) => message.roomId === roomId).id })),
    { roomId: "!gone", ok: false, error: expect.stringContaining("not in the room") },
  ]);
  expect(await run('.crier utils.broadcast(Array.from({ length: 1001 }, (_, n) => "!" + n), "x")')).toContain(
    "at most 1000",
  );

  const sent = async (expression) => {
    await run(`.plain Promise.resolve(${expression}).then((text) => event.reply(text))`);
    return bot.messages().at(-2).content;
  };
  expect((await sent('utils.markdown("**a** <b>b</b> [c](javascript:d)")')).formatted_body).toBe(
    "<strong>a</strong> &lt;b&gt;b&lt;/b&gt; [c](javascript:d)",
  );
  const pill = await sent(`utils.mention("${GUEST}", "<Guest>")`);
  expect([pill.formatted_body, pill["m.mentions"]]).toEqual([
    '<a href="https://matrix.to/#/%40guest%3Atest">&lt;Guest&gt;</a>',
    {},
  ]);

  expect(await run('.plain this.get("/users?b=2")')).toBe("/v1/users?b=2&a=1 one");
  expect(await run('.plain this.get("/images:annotate")')).toBe("/v1/images:annotate?a=1 one");
  await say(".cfg Plain key two");
  expect(await run(`.plain this.get("//${host}/x")`)).toContain(" two");
  expect(await run(`.plain this.get("https://${host}/")`)).toContain("leads away");
});

test("a built-in command after a bar hides a message only where the bar would have joined it", async () => {
  const { run, post, bot } = await start({ "plain.ts": evaluator("Plain", []) });
  const [piped, text] = [".gone x | .cfg a token hunter2", "a|.help"].map((body) => post(body, { as: GUEST }));
  await bot.settle();
  const read = ".plain utils.repliedTo(event).then((message) => message?.body)";
  expect(await run(read, replyTo(piped.id))).toBeUndefined();
  expect(await run(read, replyTo(text.id))).toBe("a|.help");
});
