import type { Clock } from "../base/clock.ts";
import type { Access } from "../features/access/access.ts";
import type { Dialogs } from "../features/dialogs/dialogs.ts";
import type { Dialog } from "../features/dialogs/user-dialogs.ts";
import type { Storage } from "../features/storage/storage.ts";
import type { Inbox } from "../jobs/inbox.ts";
import type { Job } from "../jobs/job.ts";
import type { Task } from "../jobs/tasks.ts";
import type { Rooms } from "../matrix/rooms.ts";
import type { Registry } from "../registry/registry.ts";
import { type Arrival, arrivalOf } from "./arrival.ts";
import type { Delivery } from "./delivery.ts";
import type { FloodGate } from "./flood.ts";
import type { CommandStep, Route, Router } from "./router.ts";

export interface EventParts {
  rooms: Rooms;
  router: Router;
  flood: FloodGate;
  delivery: Delivery;
  dialogs: Dialogs;
  storage: Storage;
  inbox: Inbox;
  registry: Registry;
  access: Access;
  clock: Clock;
}

/** Carries an event from the inbox to the handlers that should have it. */
export class EventDispatcher {
  constructor(private readonly parts: EventParts) {}

  /** The way of an event, stage by stage. */
  async dispatch(job: Job, task: Extract<Task, { kind: "event" }>): Promise<unknown> {
    const { rooms, flood, delivery, clock } = this.parts;
    if (!rooms.isJoined(task.event.roomId)) return;
    const arrival = arrivalOf(job, task, clock.now());
    const route = await this.#routeByContent(arrival);
    if ((await this.#mayFlood(arrival, route)) && !(await flood.admit(arrival))) return;
    return route ? delivery.deliver(arrival, route) : this.#deliverByDialog(arrival);
  }

  /** A press, a command or an awaited reply. Undefined for a message whose route depends on its sender's dialog. */
  async #routeByContent(arrival: Arrival): Promise<Route | undefined> {
    const { router, registry } = this.parts;
    const { steps, press, raw, event } = arrival;
    const route = steps.read("route", (): Route | undefined =>
      press ? { to: "keyboard", press } : router.direct(raw, event),
    );
    if (route?.to !== "wait") return route;
    // Any module may wait for any user whom it hears, but the answer to a built-in module's question may be a secret.
    const answersBuiltin = async (): Promise<boolean> =>
      registry.module((await this.#dialogOf(arrival))?.module ?? "")?.builtin === true;
    return (await steps.look("isAsked", answersBuiltin)) ? undefined : route;
  }

  /** Whether flood control applies: the event is new, and some handler is going to get it. */
  async #mayFlood(arrival: Arrival, route: Route | undefined): Promise<boolean> {
    const { registry, access } = this.parts;
    if (arrival.job.isResumed || route?.to === "nobody") return false;
    if (!route || route.to === "watchers")
      return registry.watchers.length > 0 || (await this.#dialogOf(arrival)) !== undefined;
    // A module can fill the share of whoever uses it, and its owner must still be able to disable it.
    const disables = ({ module, name }: CommandStep): boolean =>
      name === "disable" && registry.module(module)?.builtin === true;
    return !(route.to === "command" && route.steps.every(disables) && access.isOwner(route.event.sender));
  }

  /** Gives a message to its sender's dialog, or else to the watchers. */
  async #deliverByDialog(arrival: Arrival): Promise<unknown> {
    const { router, delivery, dialogs, inbox } = this.parts;
    const { job, steps, event } = arrival;
    const deliver = (dialog: Dialog | undefined): Promise<unknown> =>
      delivery.deliver(
        arrival,
        steps.read("conversation", () => router.conversational(event, dialog)),
      );
    const dialog = await this.#dialogOf(arrival);
    if (!dialog) return deliver(undefined);
    // A dialog of wider scope is fed by several lanes, so its state is read again under its lock.
    return inbox.withLock(job, `dialog ${dialog.roomId} ${dialog.userId}`, async () => {
      const current = await this.#dialogOf(arrival);
      return current ? dialogs.whileAnswering(current, () => deliver(current)) : deliver(undefined);
    });
  }

  #dialogOf({ steps, event, sentAt }: Arrival): Promise<Dialog | undefined> {
    return this.parts.storage.wait(steps, this.parts.dialogs.active(event, sentAt));
  }
}
