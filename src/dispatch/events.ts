import type { Clock } from "../base/clock.ts";
import type { Dialogs } from "../features/dialogs/dialogs.ts";
import type { Dialog } from "../features/dialogs/user-dialogs.ts";
import type { Storage } from "../features/storage/storage.ts";
import type { Job } from "../jobs/job.ts";
import type { SlotRequest } from "../jobs/slots.ts";
import type { Task } from "../jobs/tasks.ts";
import { relationOf } from "../matrix/content/incoming.ts";
import type { Rooms } from "../matrix/rooms.ts";
import type { Registry } from "../registry/registry.ts";
import { type Arrival, arrivalOf } from "./arrival.ts";
import type { Delivery } from "./delivery.ts";
import type { Route, Router } from "./router.ts";

export interface EventParts {
  rooms: Rooms;
  router: Router;
  delivery: Delivery;
  dialogs: Dialogs;
  storage: Storage;
  registry: Registry;
  clock: Clock;
}

/** Carries an event from the inbox to the handlers that should have it. */
export class EventDispatcher {
  constructor(private readonly parts: EventParts) {}

  /** The way of an event, stage by stage. */
  async dispatch(job: Job, task: Extract<Task, { kind: "event" }>): Promise<unknown> {
    const { rooms, delivery, clock } = this.parts;
    if (!rooms.isJoined(task.event.roomId)) return;
    const arrival = arrivalOf(job, task, clock.now());
    await this.#waitForEarlier(arrival);
    const route = await this.#routeByContent(arrival);
    return route ? delivery.deliver(arrival, route) : this.#deliverByDialog(arrival);
  }

  /**
   * The lane may have moved on past slow handlers of the sender's earlier events. Commands and presses overtake them,
   * but where a plain message goes depends on what they do, and whether an edit counts on whether they took its message.
   * `.cancel` waits too, since they may be about to ask the question that it is to end.
   */
  async #waitForEarlier({ job, press, raw, event }: Arrival): Promise<void> {
    const isEdit = relationOf(event.content).replaces !== undefined;
    const busy = press ? [] : job.busyModules(isEdit ? "all" : "takingMessages");
    if (busy.length === 0) return;
    const to = this.parts.router.direct(raw, event)?.to;
    if (isEdit || to === undefined || to === "wait" || to === "cancel") await job.waitBehind(busy);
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

  /** Gives a message to its sender's dialog, or else to the watchers. */
  async #deliverByDialog(arrival: Arrival): Promise<unknown> {
    const { router, delivery, dialogs, registry } = this.parts;
    const { job, steps, event } = arrival;
    const deliver = (dialog: Dialog | undefined): Promise<unknown> =>
      delivery.deliver(
        arrival,
        steps.read("conversation", () => router.conversational(event, dialog, arrival.sentAt)),
      );
    // A step that was cut short may have ended or moved its dialog, and still needs the lock that it had.
    const place = await steps.look("dialog", async () => {
      const dialog = await this.#dialogOf(arrival);
      return dialog && { module: dialog.module, lock: `dialog ${dialog.roomId} ${dialog.userId}` };
    });
    if (!place) return deliver(undefined);
    // A dialog of wider scope is fed by several lanes, so its state is read again under its lock.
    const answer = async (): Promise<unknown> => {
      const current = await this.#dialogOf(arrival);
      return current ? dialogs.whileAnswering(current, () => deliver(current)) : deliver(undefined);
    };
    const slot: SlotRequest = {
      module: place.module,
      takesMessages: "always",
      holdsLane: registry.module(place.module)?.builtin,
    };
    return job.inSlot(slot, () => job.withLock(place.lock, answer));
  }

  #dialogOf({ steps, event, sentAt }: Arrival): Promise<Dialog | undefined> {
    return this.parts.storage.wait(steps, this.parts.dialogs.active(event, sentAt));
  }
}
