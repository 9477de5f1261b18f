import { within } from "../base/async.ts";
import type { Dialogs } from "../features/dialogs/dialogs.ts";
import type { Waits } from "../features/waits/waits.ts";
import { contextOf } from "../jobs/event-context.ts";
import type { Job } from "../jobs/job.ts";
import type { SeenEvents } from "../jobs/seen-events.ts";
import type { LoadedModule } from "../registry/loaded-module.ts";
import type { Registry } from "../registry/registry.ts";
import type { EventData } from "../sdk/protocol.ts";
import type { Arrival } from "./arrival.ts";
import type { CommandAdmission } from "./command-admission.ts";
import type { CommandDispatcher } from "./commands.ts";
import type { Concealer } from "./concealer.ts";
import type { Permits } from "./permits.ts";
import type { PressDispatcher } from "./presses.ts";
import type { Refusals } from "./refusals.ts";
import type { Route } from "./router.ts";
import type { Runner } from "./runner.ts";

export interface DeliveryParts {
  registry: Registry;
  runner: Runner;
  permits: Permits;
  refusals: Refusals;
  concealer: Concealer;
  commandAdmission: CommandAdmission;
  commands: CommandDispatcher;
  pressDispatcher: PressDispatcher;
  dialogs: Dialogs;
  waits: Waits;
  seen: SeenEvents;
}

type RouteTo<To> = Extract<Route, { to: To }>;

const HANDOVER_MS = 60_000;

/** The module that answers a command. Undefined for one that an edit made, whose message no longer stands as typed. */
function commandOf(route: Route, event: EventData): string | undefined {
  return route.to === "command" && route.event.id === event.id ? route.steps.at(-1)?.module : undefined;
}

/** Runs the handlers that a route leads to, and those that listen for the event's type. */
export class Delivery {
  constructor(private readonly parts: DeliveryParts) {}

  deliver(arrival: Arrival, route: Route): Promise<unknown> {
    const { registry } = this.parts;
    const { job, event } = arrival;
    const taker = "module" in route ? registry.module(route.module) : undefined;
    // What is said to a built-in module may be a secret, as with `.cfg`.
    const isPrivate = taker?.builtin || (route.to === "nobody" && route.isPrivate);
    const listeners = isPrivate ? [] : registry.listeners(event.type);
    const delivered = this.#follow(arrival, route, taker);
    if (listeners.length === 0) return delivered;
    return Promise.all([delivered, this.#broadcast(job, "event", listeners, event, commandOf(route, event))]);
  }

  async #follow(arrival: Arrival, route: Route, taker: LoadedModule | undefined): Promise<unknown> {
    switch (route.to) {
      case "nobody":
        return this.#toNobody(arrival, route);
      case "watchers":
        return this.#toWatchers(arrival, route);
      case "keyboard":
        return this.parts.pressDispatcher.dispatch(arrival.job, route.press, arrival.event);
      case "command":
        return taker && this.#toCommand(arrival, route, taker);
      case "wait":
        return taker && this.#toWait(arrival, route, taker);
      case "dialog":
        return taker && this.#toDialog(arrival, route, taker);
    }
  }

  async #toNobody(arrival: Arrival, { mayHoldSecret, advice, refusal }: RouteTo<"nobody">): Promise<void> {
    if (mayHoldSecret) await this.parts.concealer.conceal(arrival, advice);
    if (refusal) await this.parts.refusals.explain(arrival.job, contextOf(arrival.event), refusal);
  }

  async #toWatchers({ job, steps, event }: Arrival, { leaves, edited }: RouteTo<"watchers">): Promise<unknown> {
    const { dialogs, registry } = this.parts;
    if (leaves) {
      const query = { who: event, module: leaves, act: { steps, name: "leave" } };
      await dialogs.change(query, (userDialogs) => userDialogs.end(leaves, "finish"));
    }
    return this.#broadcast(job, "watch", registry.watchers, edited ?? event);
  }

  async #toCommand(arrival: Arrival, route: RouteTo<"command">, module: LoadedModule): Promise<void> {
    const { commandAdmission, commands } = this.parts;
    if (await commandAdmission.admit(arrival, route.event, module))
      await commands.dispatch(arrival.job, route.steps, route.event, commandOf(route, arrival.event));
  }

  async #toWait({ steps, event }: Arrival, route: RouteTo<"wait">, module: LoadedModule): Promise<void> {
    const { seen, waits } = this.parts;
    const handled = waits.handled(route.id);
    await steps.write("take", () => {
      seen.take(event.id, module.builtin);
      waits.resolve(route, event);
    });
    // The sender's next message must find the handler waiting again, if it is going to.
    if (handled) await within(HANDOVER_MS, handled);
  }

  async #toDialog({ job, steps, event }: Arrival, { state }: RouteTo<"dialog">, module: LoadedModule): Promise<void> {
    const { seen, runner } = this.parts;
    await steps.write("take", () => seen.take(event.id, module.builtin));
    await runner.run({ job, module, context: contextOf(event), invocation: { kind: "state", state, event } });
  }

  #broadcast(
    job: Job,
    kind: "watch" | "event",
    modules: readonly LoadedModule[],
    event: EventData,
    commandOf?: string,
  ): Promise<unknown> {
    const { permits, runner } = this.parts;
    const context = contextOf(event, commandOf);
    const hearing = permits.hearing(event, modules).filter((module) => module.isAvailable);
    return Promise.all(
      hearing.map((module) => runner.run({ job, module, context, invocation: { kind, event }, unasked: true })),
    );
  }
}
