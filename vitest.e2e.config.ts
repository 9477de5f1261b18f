import { basename } from "node:path";
import { defineConfig } from "vitest/config";
import { BaseSequencer, type TestSpecification } from "vitest/node";

// These mostly wait, for rate limits and restarts. Started first, they do so while the others work.
const WAITING = ["delivery.test.ts", "crashes.test.ts", "client.test.ts"];

class WaitingFirst extends BaseSequencer {
  override async sort(files: TestSpecification[]): Promise<TestSpecification[]> {
    const waits = ({ moduleId }: TestSpecification): number => Number(WAITING.includes(basename(moduleId)));
    return (await super.sort(files)).sort((a, b) => waits(b) - waits(a));
  }
}

export default defineConfig({
  test: {
    include: ["test/e2e/**/*.test.ts"],
    globalSetup: "test/e2e/support/global-setup.ts",
    sequence: { sequencer: WaitingFirst },
    // Every file shares one Synapse, which uses one core. The third worker makes up for one that waits.
    maxWorkers: 3,
    maxConcurrency: 10,
    expect: { poll: { timeout: 30_000 } },
    testTimeout: 120_000,
    hookTimeout: 120_000,
  },
});
