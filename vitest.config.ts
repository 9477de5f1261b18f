import { readdirSync, readFileSync } from "node:fs";
import { availableParallelism } from "node:os";
import { join } from "node:path";
import { defineConfig } from "vitest/config";
import { BaseSequencer, type TestSpecification } from "vitest/node";

const folder = join(import.meta.dirname, "test");
const all = readdirSync(folder, { recursive: true, encoding: "utf8" })
  .map((name) => name.replaceAll("\\", "/"))
  .filter((name) => name.endsWith(".test.ts") && !name.startsWith("e2e/"));

// Loading the runtime anew for each file would take a quarter of the run, so only a file that replaces modules or
// timers gets a process of its own. Fake timers would catch those of the sandbox threads that earlier files have left.
const alters = (name: string): boolean =>
  /\bvi\.(mock|doMock|resetModules|useFakeTimers)\(/.test(readFileSync(join(folder, name), "utf8"));

// A project does not extend the root, since the `maxWorkers` that it inherited would overrule the command line's.
const project = (name: string, isolate: boolean) => ({
  test: {
    name,
    isolate,
    include: all.filter((file) => alters(file) === isolate).map((file) => `test/${file}`),
    env: {
      // No test may depend on the proxy of the machine that runs it.
      no_proxy: "*",
      // esbuild is started for hundreds of builds, and ends before collecting its garbage would pay.
      GOGC: "400",
    },
    restoreMocks: true,
    unstubEnvs: true,
    unstubGlobals: true,
    // With every core at work, V8's helper threads only add the cost of waking and waiting for them.
    execArgv: ["--single-threaded-gc"],
    expect: { poll: { timeout: 20_000 } },
    // These are to end a test that hangs, not one that a busy machine has slowed.
    testTimeout: 120_000,
    hookTimeout: 120_000,
  },
});

/** In a fresh clone Vitest starts with the largest files. Crash checks are short to write, and would run last and alone. */
class CrashChecksFirst extends BaseSequencer {
  override async sort(files: TestSpecification[]): Promise<TestSpecification[]> {
    const rank = ({ project, moduleId }: TestSpecification): number => {
      // A shared process ends when the next file is not for it, so the projects stay apart.
      if (project.name === "alone") return 0;
      return /\b(checkCrashes|checkInterruptions|testReadme)\(/.test(readFileSync(moduleId, "utf8")) ? 1 : 2;
    };
    const ranks = new Map(files.map((file) => [file, rank(file)]));
    return (await super.sort(files)).toSorted((a, b) => (ranks.get(a) ?? 0) - (ranks.get(b) ?? 0));
  }
}

export default defineConfig({
  test: {
    projects: [project("shared", false), project("alone", true)],
    sequence: { sequencer: CrashChecksFirst },
    globalSetup: "test/support/expire-builds.ts",
    // Many tests wait for another process or for a real timer, and a further worker uses that time.
    maxWorkers: Math.min(availableParallelism() + 1, 8),
  },
});
