import { within } from "../base/async.ts";
import type { Logger } from "../base/log.ts";
import type { Dialogs } from "../features/dialogs/dialogs.ts";
import type { Waits } from "../features/waits/waits.ts";
import { contextOf } from "../jobs/event-context.ts";
import type { SeenEvents } from "../jobs/seen-events.ts";
import type { SlotRequest } from "../jobs/slots.ts";
import { answerOrigin, overheardOrigin } from "../matrix/queue/origin.ts";
import type { LoadedModule } from "../registry/loaded-module.ts";
import type { Registry } from "../registry/registry.ts";
import type { CancelEventData, EventData } from "../sdk/protocol.ts";
import type { Arrival } from "./arrival.ts";
import { CANCEL_COMMAND } from "./builtin-commands.ts";
import type { Cancellation } from "./cancellation.ts";
import type { Admitted, CommandAdmission } from "./command-admission.ts";
import type { CommandDispatcher } from "./commands.ts";
import type { Concealer } from "./concealer.ts";
import type { FloodGate } from "./flood.ts";
import type { Hints } from "./hints.ts";
import type { Interception } from "./interception.ts";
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
  flood: FloodGate;
  commandAdmission: CommandAdmission;
  cancellation: Cancellation;
  hints: Hints;
  interception: Interception;
  commands: CommandDispatcher;
  pressDispatcher: PressDispatcher;
  dialogs: Dialogs;
  waits: Waits;
  seen: SeenEvents;
  log: Logger;
}

type RouteTo<To> = Extract<Route, { to: To }>;

const HANDOVER_MS = 60_000;

/** The module that answers a command. Undefined for one that an edit made, whose message no longer stands as typed. */
function commandOf(route: Route, event: EventData): string | undefined {
  if ((route.to !== "command" && route.to !== "cancel") || route.event.id !== event.id) return undefined;
  return route.to === "command" ? route.steps.at(-1)?.module : route.module;
}

/** What is said to a built-in module may be a secret, as with `.cfg`. */
function isPrivate(route: Route, taker: LoadedModule | undefined): boolean {
  return taker?.builtin === true || (route.to === "nobody" && route.isPrivate === true);
}

/** The message as it reads now, if the event is an edit that counts. */
function messageOf({ event }: Arrival, route: Route): EventData {
  return route.to === "command" ? route.event : route.to === "watchers" ? (route.edited ?? event) : event;
}

/** Runs the handlers that a route leads to, and those that listen for the event's type. */
export class Delivery {
  constructor(private readonly parts: DeliveryParts) {}

  deliver(arrival: Arrival, route: Route): Promise<unknown> {
    const { registry, interception } = this.parts;
    if (registry.interceptors.length === 0) return this.#withHint(arrival, route);
    const taker = this.#takerOf(route);
    const asking = isPrivate(route, taker) ? undefined : interception.begin(arrival, messageOf(arrival, route));
    if (!asking) return this.#withHint(arrival, route);
    return asking.then(({ keptBy, ended }) => {
      if (keptBy === undefined) return Promise.all([this.#withHint(arrival, route), ended]);
      const isKeepers =
        route.to === "command" ? route.steps.every(({ module }) => module === keptBy) : taker?.key === keptBy;
      const left: Route = isKeepers || route.to === "watchers" ? route : { to: "nobody" };
      return Promise.all([this.#toHandlers({ ...arrival, keptBy }, left), ended]);
    });
  }

  #takerOf(route: Route): LoadedModule | undefined {
    const { registry, pressDispatcher } = this.parts;
    if (route.to === "keyboard") return pressDispatcher.holderOf(route.press);
    return "module" in route ? registry.module(route.module) : undefined;
  }

  #withHint(arrival: Arrival, route: Route): Promise<unknown> {
    const handled = this.#toHandlers(arrival, route);
    const cue = route.to === "watchers" && route.hint;
    return cue ? handled.then(() => this.parts.hints.offer(arrival, cue)) : handled;
  }

  async #toHandlers(arrival: Arrival, route: Route): Promise<unknown> {
    const { registry, commandAdmission } = this.parts;
    const { event } = arrival;
    const taker = "module" in route ? registry.module(route.module) : undefined;
    const admitted = route.to === "command" && taker && (await commandAdmission.admit(arrival, route, taker));
    const listeners = isPrivate(route, taker) ? [] : registry.listeners(event.type);
    const delivered = admitted ? this.#toCommand(arrival, route, taker, admitted) : this.#follow(arrival, route, taker);
    if (listeners.length === 0) return delivered;
    // Reactions and changes of state are no messages, so their senders cannot be asked to slow down.
    const options = { commandOf: commandOf(route, event), isGated: route.to !== "nobody" };
    return Promise.all([delivered, this.#broadcast(arrival, "event", listeners, event, options)]);
  }

  async #follow(arrival: Arrival, route: Route, taker: LoadedModule | undefined): Promise<unknown> {
    switch (route.to) {
      case "nobody":
        return this.#toNobody(arrival, route);
      case "watchers":
        return this.#toWatchers(arrival, route);
      case "keyboard":
        return this.#toKeyboard(arrival, route);
      case "wait":
        return taker && this.#toWait(arrival, route, taker);
      case "dialog":
        return taker && this.#toDialog(arrival, route, taker);
      case "cancel":
        return taker && this.#toCancel(arrival, route, taker);
      case "command":
        return undefined;
    }
  }

  async #toNobody(arrival: Arrival, { mayHoldSecret, advice, refusal }: RouteTo<"nobody">): Promise<void> {
    if (mayHoldSecret) await this.parts.concealer.conceal(arrival, advice);
    if (refusal && !arrival.isStale) await this.parts.refusals.explain(arrival.job, contextOf(arrival.event), refusal);
  }

  async #toWatchers(arrival: Arrival, { leaves, edited }: RouteTo<"watchers">): Promise<unknown> {
    const { dialogs, registry } = this.parts;
    const { steps, event } = arrival;
    if (leaves) {
      const query = { who: event, module: leaves, act: { steps, name: "leave" } };
      await dialogs.change(query, (userDialogs) => userDialogs.end(leaves, "finish"));
    }
    return this.#broadcast(arrival, "watch", registry.watchers, edited ?? event);
  }

  #toKeyboard(arrival: Arrival, { press }: RouteTo<"keyboard">): Promise<void> {
    const { pressDispatcher } = this.parts;
    const module = pressDispatcher.moduleOf(arrival, press);
    const dispatch = (): Promise<void> => pressDispatcher.dispatch(arrival.job, press, arrival.event);
    // A menu that is typed to moves to a new message, and the sender's next word is meant for that one.
    return module ? this.#asTaker(arrival, module, dispatch, press.isBare ? "always" : undefined) : dispatch();
  }

  #toCommand(arrival: Arrival, route: RouteTo<"command">, module: LoadedModule, admitted: Admitted): Promise<unknown> {
    const { job, event } = arrival;
    const run = async (): Promise<void> => {
      await admitted.endDialogsOf(module.key);
      if (arrival.isStale) return this.#logStale(arrival, "warn", `The command ${route.steps[0]?.name}`);
      await this.parts.commands.dispatch(job, route.steps, route.event, commandOf(route, event));
    };
    const overtaken = admitted.overtaken.filter((key) => key !== module.key);
    return Promise.all([
      this.#asTaker(arrival, module, run),
      ...overtaken.map((key) => job.inSlot({ module: key, takesMessages: "always" }, () => admitted.endDialogsOf(key))),
    ]);
  }

  async #toCancel(arrival: Arrival, route: RouteTo<"cancel">, module: LoadedModule): Promise<void> {
    const { cancellation, commands } = this.parts;
    const outcome = await cancellation.perform(arrival, route.event);
    if (!outcome || arrival.isStale) return;
    const step = { module: module.key, name: CANCEL_COMMAND, args: "" };
    const event: CancelEventData = { ...route.event, ...outcome };
    await this.#asTaker(arrival, module, () =>
      commands.dispatch(arrival.job, [step], event, commandOf(route, arrival.event)),
    );
  }

  #toWait(arrival: Arrival, route: RouteTo<"wait">, module: LoadedModule): Promise<void> {
    const { seen, waits } = this.parts;
    const { steps, event } = arrival;
    const answer = async (): Promise<void> => {
      const handled = waits.handled(route.id);
      await steps.write("take", () => {
        seen.take(event.id, module.builtin);
        waits.resolve(route, event);
      });
      // The sender's next message must find the handler waiting again, if it is going to.
      if (handled) await within(HANDOVER_MS, handled);
    };
    return this.#asTaker(arrival, module, answer, "always");
  }

  #toDialog(arrival: Arrival, { state }: RouteTo<"dialog">, module: LoadedModule): Promise<void> {
    const { seen, runner } = this.parts;
    const { job, steps, event } = arrival;
    return this.#asTaker(arrival, module, async () => {
      await steps.write("take", () => seen.take(event.id, module.builtin));
      await runner.run({ job, module, context: contextOf(event), invocation: { kind: "state", state, event } });
    });
  }

  #logStale({ event: { id, roomId, sender }, raw }: Arrival, level: "info" | "warn", what: string): void {
    const minutes = Math.round(raw.ageMs / 60_000);
    this.parts.log[level]({ id, roomId, sender, minutes }, `${what} was dropped, as it is older than limits.eventAge`);
  }

  /** Runs the handler that the event is addressed to, after that module's earlier ones, if flood control lets it. */
  #asTaker(
    arrival: Arrival,
    { key, builtin, manifest }: LoadedModule,
    handle: () => Promise<void>,
    takesMessages: SlotRequest["takesMessages"] = manifest.states.size > 0 ? "always" : "mayAsk",
  ): Promise<void> {
    return arrival.job.inSlot({ module: key, takesMessages, holdsLane: builtin }, async () => {
      if (await this.parts.flood.admit(arrival, key, answerOrigin(arrival.event.sender, key))) await handle();
    });
  }

  #broadcast(
    arrival: Arrival,
    kind: "watch" | "event",
    modules: readonly LoadedModule[],
    event: EventData,
    { commandOf, isGated = true }: { commandOf?: string | undefined; isGated?: boolean } = {},
  ): Promise<unknown> {
    const { permits, runner, flood } = this.parts;
    const { job } = arrival;
    const context = contextOf(event, commandOf);
    const handle = async (module: LoadedModule): Promise<void> => {
      if (!isGated || (await flood.admit(arrival, module.key, overheardOrigin(event.sender, module.key))))
        await runner.run({ job, module, context, invocation: { kind, event }, unasked: true });
    };
    const hearing = permits
      .hearing(event, modules)
      .filter(({ key, isAvailable }) => isAvailable && key === (arrival.keptBy ?? key));
    if (arrival.isStale && hearing.length > 0) return Promise.resolve(this.#logStale(arrival, "info", "An event"));
    return Promise.all(hearing.map((module) => job.inSlot({ module: module.key }, () => handle(module))));
  }
}
