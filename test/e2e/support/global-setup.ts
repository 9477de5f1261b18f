import { execFileSync } from "node:child_process";
import { mkdtemp, readFile, rm } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join } from "node:path";
import type { TestProject } from "vitest/node";
import { parse } from "yaml";
import { packageRoot } from "../../../src/base/paths.ts";
import { type Server, startSynapse } from "./synapse.ts";

declare module "vitest" {
  interface ProvidedContext {
    synapse: Server;
    /** The token of an application service that has the users `@keymoji_…:localhost`. */
    appserviceToken: string;
  }
}

// Synapse sets the pace of the run, and no test looks at notifications or statistics.
const LEAN = { push: { enabled: false }, stats: { enabled: false }, gc_thresholds: [20_000, 20, 100] };

/** Starts the Synapse that all end-to-end tests share. */
export default async function setup(project: TestProject): Promise<() => Promise<void>> {
  const folder = await mkdtemp(join(tmpdir(), "keymoji-appservice-"));
  const registration = join(folder, "keymoji-registration.yaml");
  execFileSync(process.execPath, [join(packageRoot, "dist", "cli.js"), "appservice", "--server", "localhost"], {
    cwd: folder,
    env: {},
  });
  project.provide("appserviceToken", parse(await readFile(registration, "utf8")).as_token);
  const { url, registrationSecret, close } = await startSynapse({
    inMemory: true,
    overrides: { ...LEAN, app_service_config_files: [registration] },
  });
  project.provide("synapse", { url, registrationSecret });
  return async () => {
    await Promise.all([close(), rm(folder, { recursive: true })]);
  };
}
