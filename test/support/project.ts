import { spawnSync } from "node:child_process";
import { mkdirSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { packageRoot } from "../../src/base/paths.ts";
import { scratch } from "./bot.ts";

/** A folder with these files, which has the built Keymoji and zod as its packages. */
export function project(files) {
  const cwd = scratch({ "package.json": '{ "type": "module" }', ...files });
  mkdirSync(join(cwd, "node_modules"));
  symlinkSync(packageRoot, join(cwd, "node_modules", "keymoji"), "junction");
  symlinkSync(join(packageRoot, "node_modules", "zod"), join(cwd, "node_modules", "zod"), "junction");
  return cwd;
}

/** Runs Node to its end. A process that something keeps alive has the status null. */
export function node(cwd, ...args) {
  const options = { cwd, env: {}, encoding: "utf8", timeout: 25_000, killSignal: "SIGKILL" };
  const { status, stdout, stderr } = spawnSync(process.execPath, args, options);
  return { status, output: stdout + stderr };
}

export const nodeTest = (cwd) => node(cwd, "--test", "--test-reporter=tap");

export const tsc = (cwd, ...args) => node(cwd, join(packageRoot, "node_modules", "typescript", "bin", "tsc"), ...args);
