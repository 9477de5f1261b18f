import { spawnSync } from "node:child_process";
import { join } from "node:path";
import { expect, it } from "vitest";
import { packageRoot } from "../../../src/base/paths.ts";
import { startBot, writeFiles } from "../../support/bot.ts";
import { formModule } from "./support.ts";

const shop = (vote) =>
  formModule(
    "undefined",
    `Vote = buttonData("vote", ${vote});
     router = buttonRouter("shop")
       .on(this.Vote, (_ctx, vote) => "vote " + JSON.stringify(vote))
       .on("item:{id}", (_ctx, { id }) => "show " + id)
       .on("item:{id}:edit", (_ctx, { id }) => "edit " + id)
       .on("ban.{user*}", (_ctx, { user }) => "ban " + user)
       .on(z.object({ page: z.number().optional() }), (_ctx, { page }) => "page " + page)
       .otherwise((ctx) => "what is " + ctx.payload);
     @loader.command({ help: "Show" })
     async show(_mx, event) {
       const payloads = [this.Vote.pack({ id: Number(event.args) }), "item:7", "item:7:edit", "ban.@a:b", { page: 2 }, "banana"];
       const rows = [payloads.map((data, index) => new EmojiButton({ emoji: "abcdef"[index], data }))];
       await event.reply("Shop", { replyMarkup: new EmojiKeyBoard({ rows, callback: this.router }) });
     }`,
  );

it("routes presses by kind, pattern and schema, and migrates or declines old payloads", async () => {
  const { say, tap, last, bot, folder, logged } = await startBot(shop("z.object({ id: z.int() })"));
  await say(".show 1.5");
  expect(logged()).toContain('buttonData "vote": the value, as JSON, does not fit: id');
  await say(".show 1");
  const message = last();
  const said = [];
  for (const key of "abcdef") said.push(...(await tap(key, { message })));
  expect(said).toEqual(['vote {"id":1}', "show 7", "edit 7", "ban @a:b", "page 2", "what is banana"]);

  const afterUpgrade = async (vote) => {
    await bot.restart(() => writeFiles(folder, shop(vote)));
    return tap("a", { message });
  };
  const migrating = "z.object({ ids: z.array(z.int()) }), { version: 2, migrate: ({ id }) => ({ ids: [id] }) }";
  expect(await afterUpgrade(migrating)).toEqual(['vote {"ids":[1]}']);
  for (const vote of ["z.object({ id: z.int() }), { version: 2 }", "z.object({ id: z.string() })"])
    expect(await afterUpgrade(vote)).toEqual(["This button is out of date. Please start again."]);
});

it("infers the types of answers, states, payloads and parameters", { timeout: 60_000 }, () => {
  const tsc = join(packageRoot, "node_modules", "typescript", "bin", "tsc");
  const project = join(packageRoot, "test", "sdk", "forms");
  const { status, stdout } = spawnSync(process.execPath, [tsc, "-p", project], { encoding: "utf8" });
  expect({ status, stdout }).toEqual({ status: 0, stdout: "" });
});
