import { execFile } from "node:child_process";
import { existsSync } from "node:fs";
import { cp, mkdir, mkdtemp, rename, rm } from "node:fs/promises";
import { dirname, join } from "node:path";
import { promisify } from "node:util";
import { readJson } from "../../scripts/stamp.js";
import { packageRoot } from "../../src/base/paths.ts";
import { BotProcess } from "../../test/e2e/support/bot-process.ts";

const run = promisify(execFile);

const SQLITE = join("node_modules", "better-sqlite3");
const SQLITE_BINARY = join(SQLITE, "build", "Release", "better_sqlite3.node");

/** A built Keymoji: this checkout, or a commit that it is measured against. */
export interface Build {
  name: string;
  program: string;
  /** The variables that its own `npm start` sets. */
  env: Record<string, string>;
}

function buildAt(name: string, folder: string): Build {
  const { start } = readJson(join(folder, "package.json")).scripts;
  const env = Object.fromEntries([...start.matchAll(/\b([A-Z_]+)=(\S+)/g)].map(([, key, value]) => [key, value]));
  return { name, program: join(folder, "dist", "cli.js"), env };
}

export const CHECKOUT: Build = buildAt("Keymoji", packageRoot);

/** Any commit of this repository, with the packages of its own lock file. It is built on first use, and then kept. */
export async function buildOf(revision: string): Promise<Build> {
  const commit = await commitOf(revision);
  // A compiled SQLite fits only one major version of Node.
  const home = join(packageRoot, ".cache", "bench", `${commit}-abi${process.versions.modules}`);
  if (!existsSync(home)) {
    console.error(`Building ${revision} in ${home}`);
    // Built aside and renamed into place, so that an interrupted run leaves no half of it.
    await mkdir(dirname(home), { recursive: true });
    const draft = await mkdtemp(join(dirname(home), "building-"));
    try {
      await exportAndBuild(commit, draft);
      await rename(draft, home);
    } finally {
      await rm(draft, { recursive: true, force: true });
    }
  }
  return buildAt(`@${commit.startsWith(revision) ? commit.slice(0, 7) : revision}`, home);
}

/** Makes a bot's folder for that build, and starts nothing. */
export function prepareBot(build: Build, options: Parameters<typeof BotProcess.prepare>[0]): Promise<BotProcess> {
  // Greetings are turned off by a variable, since a commit that has none refuses their key in config.yaml.
  const [config, env] = [
    { ...options.config, hints: undefined },
    { ...build.env, KEYMOJI_HINTS: "false" },
  ];
  return BotProcess.prepare({ ...options, config, env, program: build.program });
}

async function commitOf(revision: string): Promise<string> {
  const args = ["rev-parse", "--verify", "--quiet", "--end-of-options", `${revision}^{commit}`];
  const { stdout } = await run("git", args, { cwd: packageRoot }).catch((cause) => {
    throw new Error(`"${revision}" is not a commit in ${packageRoot}. A shallow clone may have to fetch it.`, {
      cause,
    });
  });
  return stdout.trim();
}

async function exportAndBuild(commit: string, cwd: string): Promise<void> {
  const archive = join(cwd, "source.tar");
  await run("git", ["archive", "--output", archive, commit], { cwd: packageRoot });
  await run("tar", ["-xf", archive], { cwd });
  await rm(archive);
  await run("npm", ["ci", "--include=dev", "--ignore-scripts", "--prefer-offline", "--no-audit", "--no-fund"], { cwd });
  const [ours, theirs] = [packageRoot, cwd].map((folder) => readJson(join(folder, SQLITE, "package.json")).version);
  // Compiling SQLite takes minutes.
  if (ours === theirs) await cp(join(packageRoot, SQLITE_BINARY), join(cwd, SQLITE_BINARY));
  else await run("npm", ["rebuild", "better-sqlite3"], { cwd });
  await run(process.execPath, [join("scripts", "build.js")], { cwd });
}
