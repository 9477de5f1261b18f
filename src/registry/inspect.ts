import { hostKeysOf } from "../base/hosts.ts";
import { Steps } from "../jobs/steps.ts";
import type { Bundle } from "../loader/types.ts";
import { HostCallTable } from "../sandbox/host-calls.ts";
import { Instance } from "../sandbox/instance.ts";
import { loadError } from "./endings.ts";
import { keyOf, type Manifest, parseManifest } from "./manifest.ts";
import type { ModuleParts } from "./module-parts.ts";

const TIMEOUT_MS = 10_000;

/** What a module declares, learnt by constructing its class alone on a thread, with no data and no host calls at all. */
export async function inspect(bundle: Bundle, { pool, log, config, store, userId }: ModuleParts): Promise<Manifest> {
  const instance = new Instance({
    pool,
    log,
    calls: new HostCallTable(),
    memoryLimit: config.limits.memory,
    caller: { key: keyOf(bundle), name: bundle.meta.name, builtin: false, permissions: [] },
    placement: "alone",
    script: bundle,
    onUsage() {},
    onLost() {},
  });
  try {
    const handlers = { include: [], exclude: [] };
    const ending = await instance.invoke({
      invocation: { kind: "load", userId, config: {}, hostKeys: hostKeysOf(bundle.meta.permissions), handlers },
      steps: Steps.unrecorded(store),
      prefix: config.prefix,
      timeoutMs: TIMEOUT_MS,
    });
    if (ending.status !== "done") throw loadError(bundle, "loading", ending);
    return parseManifest(ending.value, bundle, handlers);
  } finally {
    instance.stop();
  }
}
