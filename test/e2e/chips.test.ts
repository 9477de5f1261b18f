import { readFileSync } from "node:fs";
import { join } from "node:path";
import { afterAll, beforeAll, it, vi } from "vitest";
import { packageRoot } from "../../src/base/paths.ts";
import { ClientChat } from "./support/client-chat.ts";
import { BotProcess, User } from "./support/index.ts";
import { JsSdkClient } from "./support/js-sdk.ts";

// matrix-js-sdk and its crypto library log every step to the console.
for (const level of ["trace", "debug", "log", "info", "warn", "error"]) vi.spyOn(console, level).mockReturnValue();

let owner: User, device: JsSdkClient, bot: BotProcess;

beforeAll(async () => {
  const account = await User.register("bot");
  owner = await User.register("owner");
  const modules = { "counter.ts": readFileSync(join(packageRoot, "community", "counter.ts")) };
  [bot, device] = await Promise.all([
    BotProcess.start({ account, owners: [owner], modules }),
    JsSdkClient.signIn(owner, "OWNER"),
  ]);
});
afterAll(() => {
  device?.close();
  return bot?.close();
});

it.concurrent.for([
  { power: "may", botLevel: 50 },
  { power: "may not", botLevel: 0 },
])("counts ten clicks on the spot where ➕ first stood, where the bot $power redact", async (room, { expect }) => {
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
});
