import { defineConfig } from "vitest/config";

export default defineConfig({ test: { include: ["test/compatibility/make.ts"], testTimeout: 300_000 } });
