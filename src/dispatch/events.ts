import { within } from "../base/async.ts";
import type { Clock } from "../base/clock.ts";
import type { Dialogs } from "../features/dialogs/dialogs.ts";
import type { Dialog, Nearby } from "../features/dialogs/user-dialogs.ts";
import type { Storage } from "../features/storage/storage.ts";
import type { Waits } from "../features/waits/waits.ts";
import { occasionOf } from "../jobs/event-context.ts";
import type { Inbox } from "../jobs/inbox.ts";
import type { Job } from "../jobs/job.ts";
import type { SeenEvents } from "../jobs/seen-events.ts";
import type { Task } from "../jobs/tasks.ts";
import { toEventData } from "../matrix/content/incoming.ts";
import { Priority } from "../matrix/queue/fair-order.ts";
import type { Post } from "../matrix/queue/post.ts";
import type { Rooms } from "../matrix/rooms.ts";
import type { LoadedModule } from "../registry/loaded-module.ts";
import type { Registry } from "../registry/registry.ts";
import type { EventData } from "../sdk/protocol.ts";
import { admitCommand, type CommandLimitParts } from "./command-limit.ts";
import type { CommandDispatcher } from "./commands.ts";
import type { FloodGate } from "./flood.ts";
import type { Permits } from "./permits.ts";
import type { PressDispatcher } from "./presses.ts";
import type { Refusals } from "./refusals.ts";
import type { CommandStep, Route, Router } from "./router.ts";

export interface EventParts extends CommandLimitParts {
  storage: Storage;
  inbox: Inbox;
  registry: Registry;
  router: Router;
  flood: FloodGate;
  permits: Permits;
  refusals: Refusals;
  dialogs: Dialogs;
  pressDispatcher: PressDispatcher;
  waits: Waits;
  rooms: Rooms;
  seen: SeenEvents;
  commands: CommandDispatcher;
  post: Post;
  clock: Clock;
  userId: string;
}

const HANDOVER_MS = 60_000;
const FLOOD_NOTICE =
  "You are sending faster than the homeserver lets me answer, so I am skipping some of your messages until I catch up.";

/** Undefined too for a command that an edit made, since its message no longer stands as it was typed. */
function commandOf(route: Route, event: EventData): string | undefined {
  return route.to === "command" && route.event.id === event.id ? route.steps.at(-1)?.module : undefined;
}

/** Carries an event from the inbox to the handlers that should have it. */
export class EventDispatcher {
  constructor(private readonly parts: EventParts) {}

  async dispatch(job: Job, task: Extract<Task, { kind: "event" }>): Promise<unknown> {
    const { router, dialogs, storage, inbox, rooms, registry, clock } = this.parts;
    const { press, catchUp, sentAt = clock.now() - task.event.ageMs } = task;
    const raw = { ...task.event, ageMs: clock.now() - sentAt };
    if (!rooms.isJoined(raw.roomId)) return;
    const event = toEventData(raw);
    const steps = job.steps("");
    const found = steps.read("route", (): Route | undefined =>
      press ? { to: "keyboard", press } : router.direct(raw, event),
    );
    const isWatched = registry.watchers.length > 0;
    const active = (): Promise<Dialog | undefined> => storage.wait(steps, dialogs.active(event, sentAt));
    // Any module may wait for any user whom it hears, and the answer to a built-in module may be a secret.
    const isAsked = async (): Promise<boolean> => registry.module((await active())?.module ?? "")?.builtin === true;
    const direct = found?.to === "wait" && (await steps.look("isAsked", isAsked)) ? undefined : found;
    const isWanted = direct && direct.to !== "watchers" ? direct.to !== "nobody" : isWatched || (await active());
    // A module can fill the share of whoever uses it, and its owner must still be able to disable it.
    const isExempt = direct?.to === "command" && this.#disablesModule(direct);
    if (isWanted && !isExempt && !job.isResumed && !(await this.#admit(job, event, catchUp))) return;
    if (direct) return this.#follow(job, direct, event, sentAt);
    const follow = (dialog: Dialog | undefined): Promise<unknown> =>
      this.#follow(
        job,
        steps.read("conversation", () => router.conversational(event, dialog)),
        event,
        sentAt,
      );
    // A dialog is locked before its state is read, since one of wider scope is fed by several lanes.
    const dialog = await active();
    if (!dialog) return follow(undefined);
    return inbox.inTurn(job, `dialog ${dialog.roomId} ${dialog.userId}`, async () => {
      const answered = await active();
      return answered ? dialogs.whileAnswering(answered, () => follow(answered)) : follow(undefined);
    });
  }

  #disablesModule({ steps, event }: Extract<Route, { to: "command" }>): boolean {
    const { registry, access } = this.parts;
    const isStop = ({ module, name }: CommandStep): boolean =>
      name === "disable" && registry.module(module)?.builtin === true;
    return steps.every(isStop) && access.isOwner(event.sender);
  }

  async #admit(job: Job, event: EventData, catchUp: boolean): Promise<boolean> {
    const admission = await this.parts.flood.admit(job, event.sender, catchUp);
    if (admission === "refuseAndTell") await this.parts.runner.say(job, "flood", occasionOf(event), FLOOD_NOTICE);
    return admission === "admit";
  }

  #follow(job: Job, route: Route, event: EventData, sentAt: number): Promise<unknown> {
    const { registry } = this.parts;
    const taker = "module" in route ? registry.module(route.module) : undefined;
    // What is said to a built-in module may be a secret, as with `.cfg`.
    const isPrivate = taker?.builtin || (route.to === "nobody" && route.isPrivate);
    const listeners = isPrivate ? [] : registry.listeners(event.type);
    const delivered = this.#deliver(job, route, taker, event, sentAt);
    if (listeners.length === 0) return delivered;
    return Promise.all([delivered, ...this.#broadcast(job, "event", listeners, event, commandOf(route, event))]);
  }

  async #deliver(
    job: Job,
    route: Route,
    module: LoadedModule | undefined,
    event: EventData,
    sentAt: number,
  ): Promise<unknown> {
    const { runner, registry, seen, dialogs, waits, refusals } = this.parts;
    if (route.to === "nobody" && route.mayHoldSecret) await this.#conceal(job, event, route.advice);
    if (route.to === "nobody") return route.refusal && refusals.explain(job, occasionOf(event), route.refusal);
    if (route.to === "watchers") {
      const { leaves } = route;
      const visit = { who: event, module: leaves, act: { steps: job.steps(""), name: "leave" } };
      if (leaves) await dialogs.change(visit, (nearby) => nearby.end(leaves, "finish"));
      return Promise.all(this.#broadcast(job, "watch", registry.watchers, route.edited ?? event));
    }
    if (route.to === "keyboard") return this.parts.pressDispatcher.dispatch(job, route.press, event);
    if (!module) return undefined;
    const taken = route.to === "command" ? route.event : event;
    const handled = route.to === "wait" ? waits.handled(route.id) : undefined;
    const steps = job.steps("");
    const runsCommand = route.to === "command" && (await admitCommand(job, taken, this.parts));
    // Until the event is taken its handler has started no dialog, so ending them twice does no harm.
    if (runsCommand && !steps.isTaken("take") && !dialogs.surelyNone(taken)) {
      const interrupting = dialogs.change({ who: taken, sentAt }, (nearby) => this.#interrupt(nearby, taken));
      await this.parts.storage.wait(steps, interrupting);
    }
    if (route.to === "command" && !module.builtin && !waits.pending(taken)) {
      // Only an edit of the message asks whether it was taken, and that waits its turn in the lane.
      steps.writeBehind("take", () => seen.take(taken.id), { isUrgent: false });
    } else {
      await steps.write("take", () => {
        seen.take(taken.id, module.builtin);
        if (runsCommand) waits.callOff(taken);
        if (route.to === "wait") waits.resolve(route, event);
      });
    }
    // The sender's next message must find the handler waiting again, if it is going to.
    if (route.to === "wait") return handled && within(HANDOVER_MS, handled);
    if (route.to === "command")
      return runsCommand && this.parts.commands.dispatch(job, route.steps, taken, commandOf(route, event));
    return runner.run({
      job,
      module,
      occasion: occasionOf(event),
      invocation: { kind: "state", state: route.state, event },
    });
  }

  /** A stranger's message stays: it may be meant for another bot, and anyone could spend the send budget so. */
  async #conceal(job: Job, event: EventData, advice: string | undefined): Promise<void> {
    const { access, rooms, post, runner, userId } = this.parts;
    const { roomId, sender } = event;
    if (!access.allows(["sudo"], sender, roomId)) return;
    if (sender === userId || rooms.mayRedact(roomId, userId))
      await job
        .steps("")
        .write("conceal", (id) => post.redact({ id, roomId, origin: sender, priority: Priority.answer }, event.id));
    if (advice) await runner.say(job, "advice", occasionOf(event), advice);
  }

  /** A command ends its sender's dialogs, but not a whole room's dialog that they are denied. */
  #interrupt(nearby: Nearby, event: EventData): void {
    const { registry, permits } = this.parts;
    const shared = nearby.active.find(({ userId }) => userId === "");
    const module = shared && registry.module(shared.module);
    if (!module || permits.to(event, module, { kind: "dialog" }).allowed) nearby.interrupt();
    else {
      const [own] = nearby.active;
      if (own?.userId && own.module !== module.key) nearby.end(own.module, "finish");
    }
  }

  #broadcast(
    job: Job,
    kind: "watch" | "event",
    modules: readonly LoadedModule[],
    event: EventData,
    commandOf?: string,
  ): Promise<unknown>[] {
    const occasion = occasionOf(event, commandOf);
    return this.parts.permits
      .hearing(event, modules)
      .filter((module) => module.isAvailable)
      .map((module) => this.parts.runner.run({ job, module, occasion, invocation: { kind, event }, unasked: true }));
  }
}
