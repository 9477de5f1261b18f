import { within } from "../base/async.ts";
import type { Dialogs } from "../dialogs/dialogs.ts";
import type { Rooms } from "../matrix/rooms.ts";
import { toEventData } from "../messages/incoming.ts";
import type { LoadedModule } from "../registry/loaded-module.ts";
import type { Registry } from "../registry/registry.ts";
import type { EventData } from "../sdk/protocol.ts";
import type { Inbox } from "../store/inbox.ts";
import type { Job } from "../store/job.ts";
import type { SeenEvents } from "../store/seen.ts";
import type { Task } from "../store/tasks.ts";
import type { Waits } from "../waits/waits.ts";
import type { CommandDispatcher } from "./commands.ts";
import type { FloodGate } from "./flood.ts";
import { occasionOf } from "./occasion.ts";
import type { Permits } from "./permits.ts";
import type { PressDispatcher } from "./presses.ts";
import type { Refusals } from "./refusals.ts";
import type { Route, Router } from "./router.ts";
import type { Runner } from "./runner.ts";

export interface EventParts {
  inbox: Inbox;
  registry: Registry;
  router: Router;
  runner: Runner;
  flood: FloodGate;
  permits: Permits;
  refusals: Refusals;
  dialogs: Dialogs;
  pressDispatcher: PressDispatcher;
  waits: Waits;
  rooms: Rooms;
  seen: SeenEvents;
  commands: CommandDispatcher;
}

const HANDOVER_MS = 60_000;
const FLOOD_NOTICE =
  "You are sending faster than the homeserver lets me answer, so I am skipping some of your messages until I catch up.";

/** Carries an event from the inbox to the handlers that should have it. */
export class EventDispatcher {
  constructor(private readonly parts: EventParts) {}

  async dispatch(job: Job, { event: raw, press, catchUp }: Extract<Task, { kind: "event" }>): Promise<void> {
    const { router, dialogs, inbox, rooms } = this.parts;
    if (!rooms.isJoined(raw.roomId)) return;
    const event = toEventData(raw);
    const steps = job.steps("");
    const direct = steps.read("route", (): Route | undefined =>
      press ? { to: "keyboard", press } : router.direct(raw, event),
    );
    const isWatched = this.parts.registry.watchers.length > 0;
    const isWanted = direct && direct.to !== "watchers" ? direct.to !== "nobody" : isWatched || dialogs.active(event);
    if (isWanted && !job.isResumed && !(await this.#admit(job, event, catchUp))) return;
    if (direct) return this.#follow(job, direct, event);
    const follow = (): Promise<void> =>
      this.#follow(
        job,
        steps.read("conversation", () => router.conversational(event)),
        event,
      );
    // A dialog is locked before its state is read, since one of wider scope is fed by several lanes.
    const dialog = dialogs.active(event);
    return dialog ? inbox.inTurn(job, `dialog ${dialog.roomId} ${dialog.userId}`, follow) : follow();
  }

  async #admit(job: Job, event: EventData, catchUp: boolean): Promise<boolean> {
    const admission = await this.parts.flood.admit(job, event.sender, catchUp);
    if (admission === "refuseAndTell") await this.parts.runner.say(job, "flood", occasionOf(event), FLOOD_NOTICE);
    return admission === "admit";
  }

  async #follow(job: Job, route: Route, event: EventData): Promise<void> {
    const { registry } = this.parts;
    const taker = "module" in route ? registry.module(route.module) : undefined;
    // What is said to a built-in module may be a secret, as with `.cfg`.
    const isPrivate = taker?.builtin || (route.to === "nobody" && route.isPrivate);
    await Promise.all([
      this.#deliver(job, route, taker, event),
      ...(isPrivate ? [] : this.#broadcast(job, "event", registry.listeners(event.type), event)),
    ]);
  }

  async #deliver(job: Job, route: Route, module: LoadedModule | undefined, event: EventData): Promise<unknown> {
    const { runner, registry, seen, dialogs, waits, refusals } = this.parts;
    if (route.to === "nobody") return route.refusal && refusals.explain(job, occasionOf(event), route.refusal);
    if (route.to === "watchers") {
      const { leaves } = route;
      if (leaves) await job.steps("").write("leave", () => dialogs.end(leaves, event, "finish"));
      return Promise.all(this.#broadcast(job, "watch", registry.watchers, route.edited ?? event));
    }
    if (route.to === "keyboard") return this.parts.pressDispatcher.dispatch(job, route.press, event);
    if (!module) return undefined;
    const taken = route.to === "command" ? route.event : event;
    const handled = route.to === "wait" ? waits.handled(route.id) : undefined;
    await job.steps("").write("take", () => {
      seen.take(taken.id, module.builtin);
      if (route.to === "command") this.#interrupt(taken);
      if (route.to === "wait") waits.resolve(route, event);
    });
    // The sender's next message must find the handler waiting again, if it is going to.
    if (route.to === "wait") return handled && within(HANDOVER_MS, handled);
    if (route.to === "command") return this.parts.commands.dispatch(job, route.steps, taken);
    return runner.run({
      job,
      module,
      occasion: occasionOf(event),
      invocation: { kind: "state", state: route.state, event },
    });
  }

  /** A command ends its sender's dialogs, but not a whole room's dialog that they are denied. */
  #interrupt(event: EventData): void {
    const { dialogs, registry, permits, waits } = this.parts;
    waits.callOff(event);
    const shared = dialogs.active({ roomId: event.roomId, sender: "" });
    const module = shared && registry.module(shared.module);
    if (!module || permits.to(event, module, { kind: "dialog" }).allowed) dialogs.interrupt(event);
    else {
      const own = dialogs.active(event);
      if (own?.userId && own.module !== module.key) dialogs.end(own.module, event, "finish");
    }
  }

  #broadcast(
    job: Job,
    kind: "watch" | "event",
    modules: readonly LoadedModule[],
    event: EventData,
  ): Promise<unknown>[] {
    const occasion = occasionOf(event);
    return this.parts.permits
      .hearing(event, modules)
      .filter((module) => module.isAvailable)
      .map((module) => this.parts.runner.run({ job, module, occasion, invocation: { kind, event }, unasked: true }));
  }
}
