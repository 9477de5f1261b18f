import { execFile, spawnSync } from "node:child_process";
import { once } from "node:events";
import { readdirSync } from "node:fs";
import { createServer } from "node:http";
import { join } from "node:path";
import { promisify } from "node:util";
import { describe, expect, it, onTestFinished } from "vitest";
import { packageRoot } from "../../src/base/paths.ts";
import { moduleSource, scratch } from "../support/bot.ts";
import { makeZip } from "../support/zip.ts";

const hello = moduleSource(
  "Hello",
  '@loader.command({ help: "Greet" }) hello(mx, event) { return "Hi " + event.args; }',
);
const broken = moduleSource("Broken", "", { meta: { version: "1.0" } });
const counter = join(packageRoot, "community", "counter.ts");

/** Runs the built program in a new folder that holds `files`. */
function keymoji(args, { files = {}, input = "", env = {} } = {}) {
  const cwd = scratch(files);
  const options = { cwd, input, env, encoding: "utf8", timeout: 25_000, killSignal: "SIGKILL" };
  return { cwd, ...spawnSync(process.execPath, [join(packageRoot, "dist", "cli.js"), ...args], options) };
}

describe("keymoji check", () => {
  it.each([
    ["hello.ts", { "hello.ts": hello }],
    ["hello", { "hello/index.ts": hello }],
    ["hello.zip", { "hello.zip": makeZip({ "index.ts": hello }) }],
  ])("names the valid module in %s", (path, files) => {
    const stdout = "Hello 1.0.0 is valid.\nCommands:\n  .hello: Greet (for sudo)\nPermissions: none\n";
    expect(keymoji(["check", path], { files })).toMatchObject({ status: 0, stdout });
  });

  it("lists aliases, and all that a module may do", () => {
    const body = `@loader.command({ help: "Look\\x1b[2J", aliases: ["w"], allowedFor: "everyone" }) weather() {}
      @loader.watcher(/rain/) rain() {}`;
    const meta = { permissions: ["net:weather.test"], requires: { Units: "^1.0.0" } };
    const { stdout } = keymoji(["check", "a.ts"], { files: { "a.ts": moduleSource("A", body, { meta }) } });
    expect(stdout).toContain("  .weather, .w: Look\uFFFD[2J (for everyone)\n");
    expect(stdout).toContain("Permissions:\n  reads every message\n  net:weather.test\n  calls the module Units\n");
  });

  it("gives the file, line and remedy of a mistake", () => {
    const { status, stderr } = keymoji(["check", "broken.ts"], { files: { "broken.ts": broken } });
    expect(status).toBe(1);
    expect(stderr).toMatch(/^broken\.ts:3: .*write "1\.0\.0"\n$/);
  });
});

describe("keymoji try", () => {
  it("chats with built-in and given modules, presses buttons, and leaves no files", () => {
    const input = ".ping\n/tap ➕\n.counter Cups\n/tap ➕\n/tap 2\n/tap 🍕";
    const { status, stdout, cwd } = keymoji(["try", counter], { input });
    expect(status).toBe(0);
    expect(stdout).toContain("> .ping\n🏓 Pong!\n> /tap ➕\nThere is no keyboard to press.\n");
    expect(stdout).toContain("> /tap 2\n(edited) Cups: 0\n[➖] [➕]\n> /tap 🍕\nThere is no such button.");
    expect(readdirSync(cwd)).toEqual([]);
  });

  it("runs the other modules beside a broken one, and exits with 1", () => {
    const files = { "hello.ts": hello, "broken.ts": broken };
    const { status, stdout, stderr } = keymoji(["try", "broken.ts", "hello.ts"], { files, input: ".hello you\n" });
    expect(status).toBe(1);
    expect(stdout).toContain("Hi you");
    expect(stderr).toContain("broken.ts:3");
  });

  it("lets the user be a guest, and the owner again", () => {
    const input = "/as guest\n.hello one\n/as keymoji\n/as you\n.hello two\n";
    const { stdout } = keymoji(["try", "hello.ts"], { files: { "hello.ts": hello }, input });
    expect(stdout).toMatch(/You are now @guest:localhost\.\n.*Name another user.*the owner\.\n.*Hi two/s);
    expect(stdout).not.toContain("Hi one");
  });

  it("does not let a module drive the terminal", () => {
    const { stdout } = keymoji(["try", "hello.ts"], { files: { "hello.ts": hello }, input: ".hello \x1b[2J\n" });
    expect(stdout).toContain("Hi \uFFFD[2J");
  });
});

describe("keymoji", () => {
  it.each([["--help"], ["help"], ["check", "-h"]])("lists the subcommands for %s", (...args) => {
    const { status, stdout } = keymoji(args);
    expect(status).toBe(0);
    for (const name of ["run", "new", "try", "check", "pack"]) expect(stdout).toContain(`keymoji ${name} `);
  });

  it("prints its version", () => {
    expect(keymoji(["--version"])).toMatchObject({ status: 0, stdout: expect.stringMatching(/^\d+\.\d+\.\d+\n$/) });
  });

  it.each([
    ["chek", 'did you mean "check"?'],
    ["check", "keymoji check PATH"],
    ["check missing.ts", "missing.ts"],
    ["new", "keymoji new NAME"],
    ["new 9lives", "cannot name a module"],
    ["pack typo.yaml", "is not a folder"],
    ["keys create", "keys create --user"],
    ["keys create --user bob", "full Matrix user id"],
    ["keys ban", "ban|unban --user"],
    ["keys limit --user @a:test --plan default --none", "Give one of"],
    ["keys limit --user @a:test --rate fast", "like 600/60s"],
    ["keys revoke nothing", "no key with that id"],
    ["panel", "http.enabled"],
    ["run", "No Matrix account is configured"],
    ["run --confg x", "--confg"],
    ["run --config", "argument missing"],
    ["run extra", "extra"],
    ["run --config missing.yaml", "there is no such config file"],
    ["run --config typo.yaml", /typo\.yaml:2: .*"owners"/],
  ])("explains the misuse %j without a trace", (line, advice) => {
    const { status, stdout, stderr } = keymoji(line.split(" "), {
      files: { "typo.yaml": 'prefix: "!"\nonwers: []\n' },
      env: { KEYMOJI_HTTP_ENABLED: "false" },
    });
    expect({ status, stdout }).toEqual({ status: 1, stdout: "" });
    expect(stderr).toMatch(advice);
    expect(stderr).not.toMatch(/^\s+at /m);
  });
});

it("lets a module make an HTTP request from the built program", async () => {
  const server = createServer((_, response) => response.end("sunny"));
  await once(server.listen(0, "127.0.0.1"), "listening");
  onTestFinished(() => server.close());
  const url = `http://127.0.0.1:${server.address().port}/`;
  const body = `@loader.command({ help: "x" }) async sky() { return (await utils.request("${url}")).text(); }`;
  const cwd = scratch({
    "sky.ts": moduleSource("Sky", body, { meta: { permissions: ["net:127.0.0.1"] } }),
    "config.yaml": "network:\n  allowPrivate: [127.0.0.1]\n",
  });
  const args = [join(packageRoot, "dist", "cli.js"), "try", "--config", "config.yaml", "sky.ts"];
  const running = promisify(execFile)(process.execPath, args, { cwd });
  running.child.stdin.end(".sky\n");
  expect((await running).stdout).toContain("> .sky\nsunny\n");
});
