import { deferred, within } from "../base/async.ts";
import { isMessage } from "../features/messages/is-message.ts";
import { contextOf } from "../jobs/event-context.ts";
import type { LoadedModule } from "../registry/loaded-module.ts";
import type { Registry } from "../registry/registry.ts";
import type { EventData } from "../sdk/protocol.ts";
import type { Arrival } from "./arrival.ts";
import type { Permits } from "./permits.ts";
import type { Runner } from "./runner.ts";

// An interceptor that is slow or broken lets the message through, so that it cannot stop the other modules.
const LONGEST_WAIT_MS = 2000;

export interface Intercepted {
  /** The module that keeps the message from the others. */
  keptBy: string | undefined;
  /** Resolves when the interceptors have ended, which may be after their time to decide. */
  ended: Promise<unknown>;
}

/** Shows a message to the modules that may keep it from the other community modules. */
export class Interception {
  constructor(private readonly parts: { registry: Registry; permits: Permits; runner: Runner }) {}

  /** Undefined if no module wants to see it. After an edit, `message` is the edited message. */
  begin(arrival: Arrival, message: EventData): Promise<Intercepted> | undefined {
    const { registry, permits } = this.parts;
    if (!isMessage(message) || arrival.isStale) return undefined;
    const modules = permits.hearing(message, registry.interceptors).filter(({ isAvailable }) => isAvailable);
    return modules.length > 0 ? this.#ask(arrival, message, modules) : undefined;
  }

  async #ask(arrival: Arrival, message: EventData, modules: LoadedModule[]): Promise<Intercepted> {
    const asked = modules.map((module) => this.#run(arrival, message, module));
    const keptBy = await arrival.steps.look("intercepted", async () => {
      const verdicts = await Promise.all(asked.map(({ keeps }) => keeps));
      return modules[verdicts.indexOf(true)]?.key;
    });
    return { keptBy, ended: Promise.all(asked.map(({ ended }) => ended)) };
  }

  #run({ job }: Arrival, event: EventData, module: LoadedModule): { keeps: Promise<boolean>; ended: Promise<unknown> } {
    const ended = deferred();
    // It is awaited only once the verdict is in, and may fail before that.
    ended.promise.catch(() => {});
    // The sender's later events wait too, since where they go may depend on whether this one is delivered.
    const keeps = job.inSlot({ module: module.key, holdsLane: true }, async () => {
      const invocation = { kind: "intercept", event } as const;
      const running = this.parts.runner.run({ job, module, context: contextOf(event), invocation, unasked: true });
      running.then(() => ended.resolve(), ended.reject);
      const result = await within(LONGEST_WAIT_MS, running);
      return result?.status === "done" && result.value === true;
    });
    return { keeps, ended: ended.promise };
  }
}
