import type { TestProject } from "vitest/node";
import { type Server, startSynapse } from "./synapse.ts";

declare module "vitest" {
  interface ProvidedContext {
    synapse: Server;
  }
}

/** Starts the Synapse that all end-to-end tests share. */
export default async function setup(project: TestProject): Promise<() => Promise<void>> {
  const { url, registrationSecret, close } = await startSynapse({ inMemory: true });
  project.provide("synapse", { url, registrationSecret });
  return close;
}
