import { expect, test } from "vitest";
import { GUEST, moduleSource, startBot } from "../support/bot.ts";

const guest = { as: GUEST };
const [CANCELLED, NOTHING] = [["Cancelled."], ["There is nothing to cancel."]];
const desk = moduleSource(
  "Desk",
  `form = wizard("form", { steps: { name: step.text("Name?") }, done: ({ name }) => "hello " + name });
  prompt = textPrompt("prompt", { title: "Word?", answer: (_, { text }) => "word " + text });
  @loader.command(open) async ask(mx, event) { await mx.fsm.setState(event, Ask.name); }
  @loader.command(open) async slow(mx, event) { await utils.sleep(3); await mx.fsm.setState(event, Ask.name); }
  @loader.state(Ask.name) named(mx, event) { return "name " + event.body; }
  @loader.command(open) async fill(mx, event) { await this.form.start(event); }
  @loader.command(open) async word(mx, event) { await this.prompt.open(event); }
  @loader.command(open) async reply(mx) { this.log.info("reply " + (await mx.waitFor("reply"))); }
  @loader.command(open) async press(mx, event) {
    const rows = [[new EmojiButton({ emoji: "👍", data: 1 })]];
    this.log.info("press " + (await mx.waitFor("press", { text: "Sure?", rows, allowedSenders: event.args || undefined })));
  }`,
  {
    top: `import { step, textPrompt, wizard } from "keymoji";
    const Ask = statesGroup("Ask", ["name"]);
    const open = { help: "h", allowedFor: "everyone" };`,
  },
);

test("cancel ends every kind of question, and says whether there was one", async () => {
  const { say, post, last, shown, advance, answersTo, logged } = await startBot({ "desk.ts": desk });
  for (const command of [".ask", ".word", ".reply", ".press", ".fill"]) {
    await say(command, guest);
    expect(await say(".cancel"), `another user's ${command}`).toEqual(NOTHING);
    expect(await say(".cancel", guest), command).toEqual(CANCELLED);
    expect(await say("Ann", guest), command).toEqual([]);
    expect(await say(".cancel", guest), command).toEqual(NOTHING);
  }
  expect(logged()).toMatch(/reply undefined.*press undefined/s);

  await say(".fill", guest);
  const card = last();
  await say(".cancel", guest);
  expect(await answersTo(() => advance(2000))).toEqual([]);
  expect(shown(card.id)).toMatchObject({ body: expect.not.stringContaining("Name?"), buttons: [] });

  await say(".press owner", guest);
  expect(await say(".cancel", guest), "a question to someone else").toEqual(NOTHING);

  post(".slow", guest);
  await say(".cancel", guest);
  await advance(4000);
  expect(last().body, "a dialog that was about to start").toEqual(CANCELLED[0]);
  expect(await say("Ann", guest)).toEqual([]);
});

test("neither a rule nor the rate limit keeps a user in a dialog", async () => {
  const { say } = await startBot({ "desk.ts": desk }, { config: { rateLimit: { count: 1, per: "1h" } } });
  await say(".ask", guest);
  for (const target of ["ping", "cancel", "desk"]) await say(`.deny ${GUEST} ${target}`);
  await say(`.deny ${GUEST} tag core`);
  await say(".lang room de");
  expect(await say(".cancel", guest)).toEqual(["Abgebrochen."]);
});

test("a module's own cancel keeps the word", async () => {
  const own = moduleSource("Cancel", '@loader.command({ help: "h" }) cancel() { return "order withdrawn"; }');
  const { say, logged } = await startBot({ "cancel.ts": own });
  expect(await say(".cancel")).toEqual(["order withdrawn"]);
  expect(await say(".ping:cancel")).toEqual(NOTHING);
  expect(logged()).not.toContain("clashes");
});
