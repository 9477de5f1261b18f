import { pino } from "pino";
import { onTestFinished } from "vitest";
import { Secrets } from "../../../../src/base/secrets.ts";
import { configSchema } from "../../../../src/config/schema.ts";
import { openMemoryStore } from "../../../../src/db/open.ts";
import { Quota } from "../../../../src/db/quota.ts";
import { Collections } from "../../../../src/features/storage/collections/collections.ts";
import { Storage } from "../../../../src/features/storage/storage.ts";
import { Values } from "../../../../src/features/storage/values.ts";
import { Inbox } from "../../../../src/jobs/inbox.ts";
import { Steps } from "../../../../src/jobs/steps.ts";

export const log = pino({ level: "silent" });

/** One bot's storage with no sandbox, for the module "m". `engineFor` is given that bot's database. */
export function openStorage(engineFor, limits = {}) {
  const store = openMemoryStore(log);
  const quota = new Quota(store, configSchema.parse({ limits }).limits);
  const clock = { at: 1_800_000_000_000, now: () => clock.at };
  const engine = engineFor(store);
  const storage = new Storage(engine, { store, quota, clock, log, secrets: new Secrets() });
  onTestFinished(() => storage.close());
  const collections = new Collections(storage, quota);
  const steps = Steps.unrecorded(store);
  return {
    ...{ store, quota, clock, engine, storage },
    values: new Values(storage, quota, clock),
    act: { steps, name: "test" },
    /** The steps of an attempt at one job, with the journal of the attempts before it. */
    attempt: async () => (await new Inbox(store, log).open("job", { kind: "install" })).steps("m"),
    collection:
      (name, indexes) =>
      (act, request = {}, own = steps) =>
        collections.perform("m", JSON.parse(JSON.stringify({ act, name, indexes, filter: {}, ...request })), own),
  };
}

/** An engine that hands each call to `intercept`, with the method's name and a function that makes the call. */
export function intercepted(engine, intercept) {
  const method =
    (name) =>
    (...args) =>
      intercept(name, () => engine[name](...args), args);
  return { get: method("get"), scan: method("scan"), commit: method("commit"), close: () => engine.close?.() };
}
