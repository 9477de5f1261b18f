import { once } from "node:events";
import { existsSync, mkdirSync, readdirSync, readFileSync, symlinkSync } from "node:fs";
import { createServer } from "node:http";
import { join } from "node:path";
import { expect, it, onTestFinished } from "vitest";
import { openDataFolder } from "../../src/db/open.ts";
import { ADDRESS_KEY } from "../../src/web/http/address.ts";
import { log } from "../features/storage/engines/support.ts";
import { moduleSource, scratch } from "../support/bot.ts";
import { runProgram } from "./program.ts";

/** Stands for a service that the subcommand has no business with. */
async function bystander() {
  const seen = { connections: 0 };
  const server = createServer((_, response) => response.end("{}"));
  server.on("connection", () => seen.connections++).listen(0, "127.0.0.1");
  await once(server, "listening");
  onTestFinished(() => server.close().closeAllConnections());
  return { seen, port: server.address().port };
}

it("tries a module on scratch data, though the config names the real bot's Redis", async () => {
  const { seen, port } = await bystander();
  const cwd = scratch({
    "config.yaml": `storage: { engine: redis, url: "redis://127.0.0.1:${port}" }`,
    "tally.ts": moduleSource(
      "Tally",
      `@loader.command({ help: "Count" }) async tally() { return "Now " + (await this.db.increment("n")); }`,
    ),
  });
  const { stdout } = await runProgram(cwd, ["try", "--config", "config.yaml", "tally.ts"], ".tally\n");
  expect(seen.connections).toBe(0);
  expect(stdout).toContain("Now 1");
});

it("does not take the health of whatever holds its port for the bot's own", async () => {
  const { port } = await bystander();
  const cwd = scratch({ "config.yaml": `http: { port: ${port} }` });
  const { store, close } = openDataFolder(join(cwd, "data"), log);
  store.setSetting(ADDRESS_KEY, null);
  close();
  expect(await runProgram(cwd, ["health"])).toMatchObject({
    status: 1,
    stderr: expect.stringContaining("port in use"),
  });
});

it("backs up a module that is a link, and follows no link within one", async () => {
  const elsewhere = scratch({ "index.ts": "linked" });
  const cwd = scratch({ "config.yaml": 'prefix: "!"' });
  const modules = join(cwd, "community");
  mkdirSync(join(modules, "dice", "node_modules"), { recursive: true });
  // `keymoji new` makes this link, which in a clone leads to the modules folder and the config.
  symlinkSync(cwd, join(modules, "dice", "node_modules", "keymoji"));
  symlinkSync("nobody@nowhere", join(modules, ".#dice.ts"));
  symlinkSync(elsewhere, join(modules, "linked"));
  openDataFolder(join(cwd, "data"), log).close();
  const copy = join(scratch(), "copy");
  expect(await runProgram(cwd, ["backup", copy])).toMatchObject({ status: 0, stderr: "" });
  const linked = readdirSync(join(copy, "community"), { withFileTypes: true }).find(({ name }) => name === "linked");
  expect(linked.isDirectory()).toBe(true);
  expect(readFileSync(join(copy, "community", "linked", "index.ts"), "utf8")).toBe("linked");
  expect(existsSync(join(copy, "community", "dice", "node_modules"))).toBe(false);
});
