import { readFileSync } from "node:fs";
import { join } from "node:path";
import { afterAll, beforeAll, it, vi } from "vitest";
import { packageRoot } from "../../src/base/paths.ts";
import { app } from "../sdk/menus-app.ts";
import { ClientChat } from "./support/client-chat.ts";
import { BotProcess, User } from "./support/index.ts";
import { JsSdkClient } from "./support/js-sdk.ts";

// matrix-js-sdk and its crypto library log every step to the console.
for (const level of ["trace", "debug", "log", "info", "warn", "error"]) vi.spyOn(console, level).mockReturnValue();

const MENUS = app(`
  wipe = confirmation("wipe", { title: "Wipe?", destructive: true, confirm: (ctx) => ctx.close("Wiped") });
  list = pagedList("list", {
    title: "List",
    source: Array.from({ length: 30 }, (_, n) => n),
    select: (ctx) => ctx.open(this.wipe),
  });
  home = menu("home", { title: "Home", items: [{ label: "Wipe", open: this.wipe }, { label: "List", open: this.list }] });`);
const POWERS = [
  { power: "may", botLevel: 50 },
  { power: "may not", botLevel: 0 },
];

let owner: User, device: JsSdkClient, bot: BotProcess;

beforeAll(async () => {
  const account = await User.register("bot");
  owner = await User.register("owner");
  const modules = { "counter.ts": readFileSync(join(packageRoot, "community", "counter.ts")), "app.ts": MENUS };
  [bot, device] = await Promise.all([
    BotProcess.start({ account, owners: [owner], modules }),
    JsSdkClient.signIn(owner, "OWNER"),
  ]);
});
afterAll(() => {
  device?.close();
  return bot?.close();
});

it.concurrent.for(POWERS)(
  "counts ten clicks on the spot where ➕ first stood, where the bot $power redact",
  async (room, { expect }) => {
    const chat = await ClientChat.open(owner, device, bot, { botLevel: room.botLevel });
    const counter = await chat.ask(".counter");
    await expect.poll(() => chat.keys(counter)).toHaveLength(2);
    const spot = chat.keys(counter).indexOf("➕");
    for (let clicks = 1; clicks <= 10; clicks++) {
      await chat.click(counter, spot);
      await expect.poll(() => chat.text(counter)).toBe(`Count: ${clicks}`);
      // A click that crosses with the bot's removal of the last one redacts what is already gone, and is no press.
      if (room.botLevel > 0) await expect.poll(() => chat.chips(counter).some(({ isOwn }) => isOwn)).toBe(false);
    }
  },
);

// By now the bot has seen that it has no rate limit, so it can afford to put a submenu's arrow before the other keys.
it.for(POWERS)(
  "turns a submenu's pages from one spot, where the bot $power redact",
  async ({ botLevel }, { expect }) => {
    const chat = await ClientChat.open(owner, device, bot, { botLevel });
    const menu = await chat.ask(".go home");
    await expect.poll(() => chat.keys(menu)).toEqual(["1️⃣", "2️⃣", "✖️"]);
    await chat.click(menu, 1);
    await expect.poll(() => chat.keys(menu).toSorted()).toEqual(["➡️", "1️⃣", "2️⃣", "3️⃣", "4️⃣", "5️⃣", "↩️", "⬅️"].sort());
    const spot = chat.keys(menu).indexOf("➡️");
    for (const page of [2, 3, 4, 5]) {
      await chat.click(menu, spot);
      await expect.poll(() => chat.text(menu)).toContain(`${page} / 6`);
    }
  },
);

it.concurrent.for([0, 2, 4])("confirms nothing at a second click on item %i's spot", async (item, { expect }) => {
  const chat = await ClientChat.open(owner, device, bot, { botLevel: 50 });
  const menu = await chat.ask(".go list");
  await expect.poll(() => chat.keys(menu)).toHaveLength(8);
  await chat.click(menu, item + 1);
  await expect.poll(() => chat.keys(menu)).toContain("🗑️");
  const second = await chat.click(menu, item + 1);
  expect(second).not.toBe("🗑️");
  await expect.poll(() => chat.keys(menu).toSorted()).toEqual(["↩️", "✖️", "🗑️"].sort());
  expect(chat.text(menu)).toMatch(/^Wipe\?/);
  await chat.click(menu, chat.keys(menu).indexOf("✖️"));
  await expect.poll(() => [chat.text(menu), chat.keys(menu)]).toEqual(["Closed.", []]);
});
