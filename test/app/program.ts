import { spawn } from "node:child_process";
import { once } from "node:events";
import { join } from "node:path";
import { onTestFinished } from "vitest";
import { packageRoot } from "../../src/base/paths.ts";

/** Starts the built program in `cwd`. Its standard input stays open unless `input` is given. */
export function startProgram(cwd: string, args: string[], input?: string) {
  const child = spawn(process.execPath, [join(packageRoot, "dist", "cli.js"), ...args], { cwd, env: {} });
  onTestFinished(() => void child.kill("SIGKILL"));
  const written = { stdout: "", stderr: "" };
  for (const name of ["stdout", "stderr"]) {
    child[name].on("data", (chunk) => {
      written[name] += chunk;
    });
  }
  // The program may end without reading.
  child.stdin.on("error", () => {});
  if (input !== undefined) child.stdin.end(input);
  return {
    stdin: child.stdin,
    terminate: () => child.kill("SIGTERM"),
    ended: once(child, "close").then(([status]) => ({ status, ...written })),
    /** The first match on a stream, past or future. */
    async said(pattern: RegExp, stream = "stderr") {
      while (!pattern.test(written[stream])) await once(child[stream], "data");
      return pattern.exec(written[stream])[0];
    },
  };
}

export const runProgram = (cwd: string, args: string[], input = "") => startProgram(cwd, args, input).ended;
