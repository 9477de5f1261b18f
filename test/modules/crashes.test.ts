import { expect, test } from "vitest";
import { checkCrashes, GUEST } from "../../src/testing/index.ts";
import { moduleSource } from "../support/bot.ts";

const SETTINGS = 'config = loader.config({ city: { schema: z.string(), description: "Where" } });';
const DIALOG = `@loader.command({ help: "x" }) async ask(mx, event) { await mx.fsm.setState(event, Ask.city); }
  @loader.state(Ask.city) city() {}`;
const OPTIONS = {
  config: { sources: { "weather.ts": moduleSource("Weather", SETTINGS) } },
  ping: { sources: { "ask.ts": moduleSource("Ask", DIALOG, { top: 'const Ask = statesGroup("Ask", ["city"]);' }) } },
};

const SCENARIOS = {
  async access(bot) {
    await bot.send(`.sudo add ${GUEST}`);
    await bot.send(".prefix !");
    expect(await bot.send("!ping", { as: GUEST })).toEqual(["🏓 Pong!"]);
  },
  async config(bot) {
    await bot.send(".cfg Weather city Oslo");
    expect(await bot.send(".cfg Weather city")).toEqual([expect.stringContaining("Oslo")]);
  },
  devices: (bot) => bot.send(".devices"),
  async help(bot) {
    await bot.send(".help");
    expect(await bot.press("➡️")).toHaveLength(1);
  },
  async installer(bot) {
    const data = moduleSource("Hello", '@loader.command({ help: "x" }) hello() { return "Hi"; }');
    await bot.sendFile({ name: "hello.ts", data }, { caption: ".install" });
    await bot.press("✅");
    expect(await bot.send(".hello")).toEqual(["Hi"]);
  },
  async ping(bot) {
    await bot.send(".ping");
    await bot.send(".ask");
    expect(await bot.send(".cancel")).toEqual(["Cancelled."]);
  },
  // Its figures are those of the process, which a restart rightly changes.
  status: (bot) => bot.send(".status Missing"),
};

test.each(Object.keys(SCENARIOS))("%s ends the same wherever a crash falls", { timeout: 300_000 }, async (name) => {
  const { crashes } = await checkCrashes(OPTIONS[name] ?? {}, SCENARIOS[name]);
  expect(crashes).toBeGreaterThan(3);
});
