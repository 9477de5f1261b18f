import { execFile } from "node:child_process";
import { existsSync } from "node:fs";
import { cp, mkdtemp, readFile, rm, writeFile } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { promisify } from "node:util";
import { afterAll, beforeAll, expect, onTestFinished, test } from "vitest";
import { packageRoot } from "../../src/base/paths.ts";
import { tsc } from "../support/project.ts";
import { BotProcess, Chat, User } from "./support/index.ts";
import { NioUser } from "./support/nio.ts";

// With KEYMOJI_INSTALLED_IN, the same is asked of a folder in which Keymoji was installed in some other way.
const given = process.env.KEYMOJI_INSTALLED_IN;
const NO_REGISTRY = { modules: { registry: "http://127.0.0.1:9" } };
let folder: string;
let installed: string;
let program: string;

// What `npm run` says of this checkout, and any config of a real bot, must not reach the installed copy.
const env = Object.fromEntries(
  Object.entries(process.env).filter(([name]) => !/^(npm_(?!config_)|KEYMOJI_)/.test(name)),
);

async function run(cwd: string, command: string, args: string[], input = "") {
  const running = promisify(execFile)(command, args, { cwd, env });
  running.child.stdin.on("error", () => {}).end(input);
  return (await running).stdout;
}

async function installTarball() {
  const [{ filename }] = JSON.parse(await run(packageRoot, "npm", ["pack", "--json", "--pack-destination", folder]));
  await writeFile(join(folder, "package.json"), "{}");
  // Compiling better-sqlite3 takes minutes, so no install script runs, and it gets the checkout's built binary.
  await run(folder, "npm", ["install", "--ignore-scripts", "--prefer-offline", "--no-audit", `./${filename}`]);
  const binary = join("node_modules", "better-sqlite3", "build", "Release", "better_sqlite3.node");
  await cp(join(packageRoot, binary), join(folder, binary));
}

beforeAll(async () => {
  folder = given ?? (await mkdtemp(join(tmpdir(), "keymoji-package-")));
  installed = join(folder, "node_modules", "keymoji");
  program = join(installed, "dist", "cli.js");
  if (!given) await installTarball();
}, 300_000);
afterAll(() => given ?? rm(folder, { recursive: true, force: true }));

test("the package has the licences of what it bundles, and nothing of the build's", async () => {
  const notices = await readFile(join(installed, "dist", "THIRD-PARTY-LICENSES.txt"), "utf8");
  for (const name of ["matrix-bot-sdk", "preact"]) expect(notices).toMatch(new RegExp(`^${name} \\d`, "m"));
  const unwanted = ["dist/cli.js.map", "dist/.stamp.json", "scripts/build.js", "test"];
  expect(unwanted.filter((path) => existsSync(join(installed, path)))).toEqual([]);
  // npm runs this in the installed copy when a new module's folder links to it.
  await run(installed, "npm", ["run", "prepare"]);
});

test("a new module runs in the terminal, passes its test, and is checked against the declarations", async () => {
  const module = join(folder, "greeter");
  onTestFinished(() => rm(module, { recursive: true, force: true }));
  await run(folder, program, ["new", "greeter"]);
  expect(await run(folder, program, ["try", "greeter"], ".greeter Ada\n/tap 👋\n")).toMatch(/Hello, Ada!.*so far: 1/s);
  expect(await run(module, process.execPath, ["--test", "--test-reporter=tap"])).toContain("# pass 1");

  await cp(join(installed, "community"), join(module, "examples"), { recursive: true });
  expect(tsc(module)).toEqual({ status: 0, output: "" });
  await writeFile(join(module, "wrong.ts"), 'import { loader } from "keymoji";\nloader.command({ help: 1 });');
  expect(tsc(module).output).toMatch(/^wrong\.ts\(2,.*'number' is not assignable/);
});

test("the bot answers in an encrypted room, installs a shipped module, and serves the panel with its examples", async () => {
  const [owner, account] = await Promise.all([NioUser.register("owner"), User.register("bot")]);
  onTestFinished(() => owner.close());
  const bot = await BotProcess.start({ account, owners: [owner], program, config: NO_REGISTRY });
  onTestFinished(() => bot.close());
  const chat = await Chat.open(owner, account, { encrypted: true });
  const pong = await chat.ask(".ping");
  expect(pong.content.body).toContain("Pong");
  const onServer = await owner.request("GET", `/rooms/${chat.roomId}/event/${encodeURIComponent(pong.event_id)}`);
  expect(onServer.type).toBe("m.room.encrypted");

  const { event_id: review } = await chat.ask(".install feeds");
  await chat.button(review, "✅");
  await owner.react(chat.roomId, review, "✅");
  expect((await chat.replyTo(review)).content.body).toContain("Installed Feeds");
  expect((await chat.ask(".feed list")).content.body).toMatch(/no feed/i);

  const link = (await run(bot.folder, program, ["panel"])).trim();
  const { origin } = new URL(link);
  const post = (path: string, body: object, cookie = "") => {
    const headers = { origin, cookie, "content-type": "application/json" };
    return fetch(`${origin}/api/v1${path}`, { method: "POST", headers, body: JSON.stringify(body) });
  };
  expect(await (await fetch(link)).text()).toContain("main.js");
  const signedIn = await post("/session", { token: link.split("=")[1] });
  const [cookie] = signedIn.headers.get("set-cookie").split(";");
  await post("/playground/modules", { name: "helpdesk" }, cookie);
  // This example needs jexl, which npm puts beside the package and not inside it.
  const { messages } = await (
    await post("/playground/messages", { as: "owner", text: ".ticket new Ink" }, cookie)
  ).json();
  expect(messages.at(-1).body).toContain("Ticket #1");
  expect(await bot.stop()).toBe(0);
});
