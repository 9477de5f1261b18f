import { execFileSync, spawn } from "node:child_process";
import { once } from "node:events";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, onTestFinished, test } from "vitest";
import { packageRoot } from "../../src/base/paths.ts";
import { scratch } from "../support/bot.ts";

const { start } = JSON.parse(readFileSync(join(packageRoot, "package.json"), "utf8")).scripts;

/** A checkout whose bot prints what it was given, and exits with 7 at SIGTERM if it was told to wait. */
const checkout = () =>
  scratch({
    "scripts/setup.js": "",
    "dist/cli.js": `process.on("SIGTERM", () => process.exit(7));
      console.log(JSON.stringify({ args: process.argv.slice(2), trim: process.env.MALLOC_TRIM_THRESHOLD_ }));
      if (process.argv.includes("wait")) setTimeout(() => {}, 30_000);`,
  });

test.skipIf(process.platform === "win32")(
  "npm start gives the bot its arguments, its malloc setting and signals",
  async () => {
    // npm runs a script in this way, and passes signals to the shell.
    const shell = spawn("sh", ["-c", `${start} wait`], { cwd: checkout(), env: { PATH: process.env.PATH } });
    onTestFinished(() => void shell.kill("SIGKILL"));
    const [line] = await once(shell.stdout, "data");
    expect(JSON.parse(line)).toEqual({ args: ["wait"], trim: "131072" });
    shell.kill("SIGTERM");
    expect(await once(shell, "exit")).toEqual([7, null]);
  },
);

test("npm start uses only commands that cmd.exe can find, and the stand-in for exec runs the bot", () => {
  const commands = start.split(" && ").map((command) => command.split(" "));
  expect(commands.map(([name]) => name)).toEqual(["node", "exec"]);
  const script = /"%~dp0(.+)" %\*/.exec(readFileSync(join(packageRoot, "exec.cmd"), "utf8"))[1];
  const args = [join(packageRoot, ...script.split("\\")), ...commands[1].slice(1), "try", "node"];
  expect(JSON.parse(execFileSync(process.execPath, args, { cwd: checkout() })).args).toEqual(["try", "node"]);
});
