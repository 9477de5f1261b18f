import { expect, test } from "vitest";
import { GUEST, moduleSource, OWNER, startBot } from "../support/bot.ts";

const victim = moduleSource(
  "Victim",
  `config = loader.config({ token: { schema: z.string(), description: "x", secret: true } });
   @loader.command({ help: "x", allowedFor: "everyone" })
   async keep(mx, event) {
     await this.db.set("key", "private");
     await mx.fsm.setState(event, Flow.waiting);
     await mx.fsm.updateData(event, { pin: 1234 });
     const rows = [[new EmojiButton({ emoji: "✅", data: 1 })]];
     await utils.answer(mx, "mine", { event, replyMarkup: new EmojiKeyBoard({ rows, callback: this.pressed, data: { n: 1 } }) });
   }
   @loader.callback() pressed(ctx) { return "pressed " + ctx.data.n; }
   @loader.state(Flow.waiting) waiting() { return "still mine"; }
   @loader.command({ help: "x" }) leak() { throw new Error("with " + this.config.get("token")); }`,
  { top: 'const Flow = statesGroup("Flow", ["waiting"]);' },
);

// It bypasses the SDK, as a hostile module would, and reports each host call's raw result.
const prober = (meta = {}) =>
  moduleSource(
    "Prober",
    `@loader.command({ help: "x" })
     probe(mx, event) {
       const [method, args] = JSON.parse(event.args);
       const parse = JSON.parse;
       return new Promise((resolve) => {
         JSON.parse = (json) => {
           const message = parse(json);
           if (message.call === -1) resolve(message.error ?? JSON.stringify(message.value ?? null));
           return message;
         };
         __keymoji.post(JSON.stringify({ type: "call", run: 0, call: -1, method, args, module: "victim" }));
       });
     }
     @loader.command({ help: "x" })
     look() {
       const outside = Function("return this")();
       return ["process", "require", "fetch", "std", "os", "WebAssembly"].filter((name) => name in outside).join() || "nothing";
     }
     @loader.on("m.room.message") async overhear(mx, event) { await this.db.set("heard " + event.body, true); }`,
    { meta },
  );

async function start(meta) {
  const chat = await startBot({ "prober.ts": prober(meta), "victim.ts": victim });
  const probe = async (method, args) => (await chat.say(`.probe ${JSON.stringify([method, args])}`)).at(-1);
  return { chat, probe };
}

test("a module reaches nothing of the machine, or of another module", async () => {
  const { chat, probe } = await start();
  const { roomId } = chat;
  await chat.say(".keep", { as: GUEST });
  const message = chat.last();
  const keyboardId = chat.server.events.find(({ id }) => id === message.id).transactionId;
  const guest = { roomId, sender: GUEST };

  expect(await chat.say(".look")).toEqual(["nothing"]);
  expect(await probe("db.get", { key: "key", module: "victim" })).toBe("null");
  expect(await probe("dialogs.read", guest)).toBe('{"state":null,"data":{},"history":[]}');
  expect(await probe("dialogs.setState", { ...guest, state: { id: "X:y" } })).toMatch(
    /in a dialog with another module/,
  );
  expect(
    await probe("dialogs.setState", { roomId, sender: "@third:test", state: { id: "X:y", scope: "user" } }),
  ).toMatch(/only for the user/);
  expect(await probe("messages.answer", { text: { text: "forged" }, roomId, editId: message.id, wait: true })).toMatch(
    /that Prober sent/,
  );
  expect(await probe("admin.perform", { name: "config.list", input: { module: "victim" } })).toMatch(
    /Only built-in modules/,
  );
  expect(await probe("constructor", {})).toMatch(/no such host call/);
  await probe("dialogs.end", { ...guest, reason: "clear" });
  await probe("keyboards.save", { keyboardId, data: { n: 2 } });
  await probe("keyboards.close", { roomId, messageId: message.id });
  await probe("messages.react", { roomId, eventId: message.id, key: "✅" });

  expect(chat.shown(message.id)).toMatchObject({ body: "mine", buttons: ["✅"] });
  expect(await chat.tap("✅", { message, as: GUEST })).toEqual(["pressed 1"]);
  expect(await chat.say("hello", { as: GUEST })).toEqual(["still mine"]);
});

test("a module acts only in the room that it is handling, and on hosts that it declared", async () => {
  const { chat, probe } = await start();
  const roomId = chat.server.createRoom();
  const refusal = /add "send:any-room"/;
  expect(await probe("messages.answer", { text: { text: "hi" }, roomId, wait: true })).toMatch(refusal);
  expect(await probe("messages.react", { roomId, eventId: "$x", key: "x" })).toMatch(refusal);
  expect(await probe("dialogs.read", { roomId, sender: OWNER })).toMatch(refusal);
  expect(await probe("net.request", { url: "http://127.0.0.1:9/", method: "GET", headers: {} })).toMatch(
    /net:127\.0\.0\.1/,
  );
  expect(
    await probe("messages.answer", { text: { text: "" }, media: { url: "http://127.0.0.1:9/a.png" }, wait: true }),
  ).toMatch(/net:127/);
  expect(chat.server.events.filter((event) => event.roomId === roomId)).toEqual([]);
});

test("send:any-room widens that", async () => {
  const { chat, probe } = await start({ permissions: ["send:any-room"] });
  const roomId = chat.server.createRoom();
  await probe("messages.answer", { text: { text: "hi" }, roomId, wait: true });
  expect(chat.bot.messages().filter((message) => message.roomId === roomId)).toMatchObject([{ body: "hi" }]);
});

test("a secret setting reaches no other module, no chat and no log", async () => {
  const { chat, probe } = await start();
  await chat.say(".cfg victim token hunter2-hunter2");
  await chat.say(".leak");
  await chat.bot.restart();
  await chat.say(".leak");
  const heard = await probe("db.list", { prefix: "heard" });
  expect(heard).toContain(".leak");
  expect(chat.logged()).toContain("with ••••••");
  expect(JSON.stringify([heard, chat.logs, chat.bot.messages()])).not.toContain("hunter2");
});

test("work that waits on another run's promise is still its own run's", async () => {
  const source = moduleSource(
    "Gate",
    `gate = new Promise((resolve) => { this.open = resolve; });
     @loader.command({ help: "x" }) async wait(mx) { await this.gate; await utils.answer(mx, "through"); }
     @loader.command({ help: "x" }) lift() { this.open(); }`,
  );
  const chat = await startBot({ "gate.ts": source });
  await chat.say(".wait");
  await chat.say(".lift", { room: chat.server.createRoom() });
  expect(chat.bot.messages()).toMatchObject([{ body: "through", roomId: chat.roomId }]);
});
