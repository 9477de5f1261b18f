import { renameSync, rmSync } from "node:fs";
import { join } from "node:path";
import { expect, onTestFinished, test, vi } from "vitest";
import { watchModules } from "../../src/manage/install/watch.ts";
import { fakeServer, synced } from "../matrix/client/fake-server.ts";
import { moduleSource, scratch, startBot, writeFiles } from "../support/bot.ts";
import { startProgram } from "./program.ts";

const counting = (name, word) =>
  moduleSource(
    name,
    `@loader.command({ help: "h" }) async ${name.toLowerCase()}() { return "${word} " + await this.db.increment("n"); }`,
  );

test("saved, added and removed files take effect, data stays, and a broken save changes nothing", async () => {
  const elsewhere = scratch({ "c.ts": counting("C", "far") });
  const { bot, folder, say, logs, logged } = await startBot(
    { "a.ts": counting("A", "one") },
    { paths: [join(elsewhere, "c.ts")] },
  );
  const stop = new AbortController();
  const watching = watchModules(bot.parts, stop.signal);
  onTestFinished(() => stop.abort());
  const after = async (change, line) => {
    logs.length = 0;
    change();
    await vi.waitFor(() => expect(logged()).toMatch(line), 15_000);
  };
  expect(await say(".a")).toEqual(["one 1"]);

  writeFiles(folder, { ".a.ts.tmp": counting("A", "two") });
  await after(() => renameSync(join(folder, ".a.ts.tmp"), join(folder, "a.ts")), "Reloaded A.");
  expect(await say(".a")).toEqual(["two 2"]);

  await after(() => writeFiles(folder, { "a.ts": "export class {" }), /earlier version stays: a\.ts:1: syntax/);
  expect(await say(".a")).toEqual(["two 3"]);

  const nested = { "b/index.ts": 'export * from "./deep/b.ts";', "b/deep/b.ts": counting("B", "new") };
  await after(() => writeFiles(folder, nested), "Reloaded B.");
  await after(() => writeFiles(folder, { "b/deep/b.ts": counting("B", "newer") }), "Reloaded B.");
  expect(await say(".b")).toEqual(["newer 1"]);

  await after(() => rmSync(join(elsewhere, "c.ts")), "Unloaded C");
  await after(() => writeFiles(elsewhere, { "c.ts": counting("C", "back") }), "Reloaded C.");
  expect(await say(".c")).toEqual(["back 1"]);
  stop.abort();
  await watching;
});

test("a module that has never loaded is not said to keep an earlier version", async () => {
  const { bot, folder, logged } = await startBot({ "a.ts": moduleSource("A", "", { top: 'throw new Error("no");' }) });
  const stop = new AbortController();
  onTestFinished(() => stop.abort());
  void watchModules(bot.parts, stop.signal);
  writeFiles(folder, { "b.ts": counting("B", "new") });
  await vi.waitFor(() => expect(logged()).toMatch("Reloaded B."), 15_000);
  expect(logged()).toMatch("The module failed to load");
  expect(logged()).not.toMatch("earlier version");
});

test("keymoji try reloads on save", async () => {
  const body = '@loader.command({ help: "h" }) async a() { this.log.info("run " + await this.db.increment("n")); }';
  const cwd = scratch({ "a.ts": moduleSource("A", body) });
  const program = startProgram(cwd, ["try", "a.ts"]);
  program.stdin.write(".a\n");
  await program.said(/run 1/);
  writeFiles(cwd, { "a.ts": counting("A", "saved") });
  await program.said(/Reloaded A/);
  program.stdin.end(".a\n");
  expect(await program.ended).toMatchObject({ status: 0, stdout: expect.stringContaining("saved 2") });
});

test("keymoji run --watch loads a module that is added, and stops cleanly", async () => {
  const { account } = await fakeServer({ sync: [synced("1"), synced("2")] });
  const cwd = scratch({ "config.yaml": JSON.stringify({ matrix: account, http: { port: 0 } }) });
  const program = startProgram(cwd, ["run", "--watch"]);
  await program.said(/"msg":"ready"/, "stdout");
  writeFiles(cwd, { "community/a.ts": counting("A", "new") });
  await program.said(/Reloaded A/, "stdout");
  program.terminate();
  expect(await program.ended).toMatchObject({ status: 0 });
});
