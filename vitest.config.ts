import { readdirSync, readFileSync } from "node:fs";
import { availableParallelism } from "node:os";
import { join } from "node:path";
import { defineConfig } from "vitest/config";

const folder = join(import.meta.dirname, "test");
const all = readdirSync(folder, { recursive: true, encoding: "utf8" })
  .map((name) => name.replaceAll("\\", "/"))
  .filter((name) => name.endsWith(".test.ts") && !name.startsWith("e2e/"));

// Loading the runtime anew for each file would take a quarter of the run, so only a file that replaces modules gets a
// process of its own.
const alters = (name: string): boolean =>
  /\bvi\.(mock|doMock|resetModules)\(/.test(readFileSync(join(folder, name), "utf8"));

const project = (name: string, isolate: boolean) => ({
  extends: true as const,
  test: { name, isolate, include: all.filter((file) => alters(file) === isolate).map((file) => `test/${file}`) },
});

export default defineConfig({
  test: {
    projects: [project("shared", false), project("alone", true)],
    globalSetup: "test/support/expire-builds.ts",
    // No test may depend on the proxy of the machine that runs it.
    env: { no_proxy: "*" },
    restoreMocks: true,
    unstubEnvs: true,
    unstubGlobals: true,
    // Many tests wait for another process or for a real timer, and a further worker uses that time.
    maxWorkers: Math.min(availableParallelism() + 1, 8),
    // With every core at work, V8's helper threads only add the cost of waking and waiting for them.
    execArgv: ["--single-threaded-gc"],
    expect: { poll: { timeout: 20_000 } },
    testTimeout: 30_000,
    hookTimeout: 30_000,
  },
});
