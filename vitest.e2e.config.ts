import { defineConfig } from "vitest/config";

export default defineConfig({
  test: {
    include: ["test/e2e/**/*.test.ts"],
    globalSetup: "test/e2e/support/global-setup.ts",
    // Every file shares one Synapse, which uses one core.
    maxWorkers: 2,
    maxConcurrency: 10,
    testTimeout: 120_000,
    hookTimeout: 120_000,
  },
});
