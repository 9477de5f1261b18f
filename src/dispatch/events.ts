import type { RoomSettings } from "../access/room-settings.ts";
import type { Dialogs } from "../dialogs/dialogs.ts";
import type { Keyboards } from "../keyboards/keyboards.ts";
import { buttonForKey } from "../keyboards/spec.ts";
import type { Rooms } from "../matrix/rooms.ts";
import { toEventData } from "../messages/incoming.ts";
import type { LoadedModule } from "../registry/loaded-module.ts";
import type { Registry } from "../registry/registry.ts";
import type { Occasion } from "../sandbox/run.ts";
import type { CallbackRef, EventData, PressData } from "../sdk/protocol.ts";
import type { Inbox } from "../store/inbox.ts";
import type { Job } from "../store/job.ts";
import type { SeenEvents } from "../store/seen.ts";
import type { Press, Task } from "../store/tasks.ts";
import type { FloodGate } from "./flood.ts";
import type { Permits } from "./permits.ts";
import { type Refusals, refusalText } from "./refusals.ts";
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
  keyboards: Keyboards;
  rooms: Rooms;
  seen: SeenEvents;
  userId: string;
  roomSettings: RoomSettings;
}

interface AcceptedPress {
  module: string;
  callback: CallbackRef;
  press: PressData;
}

interface RefusedPress {
  refusal: string;
  where: Pick<Occasion, "eventId" | "threadId">;
}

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
    const isWanted = direct ? direct.to !== "nobody" : this.parts.registry.watchers.length > 0 || dialogs.active(event);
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
    const { runner, registry, seen, dialogs, inbox, refusals } = this.parts;
    if (route.to === "nobody") return route.refusal && refusals.explain(job, occasionOf(event), route.refusal);
    if (route.to === "watchers") {
      const { leaves } = route;
      if (leaves) await job.steps("").write("leave", () => dialogs.end(leaves, event, "finish"));
      return Promise.all(this.#broadcast(job, "watch", registry.watchers, event));
    }
    if (route.to === "keyboard")
      return inbox.inTurn(job, `keyboard ${route.press.messageId}`, () => this.#press(job, route.press, event));
    if (!module) return undefined;
    const taken = route.to === "command" ? route.event : event;
    await job.steps("").write("take", () => {
      seen.take(taken.id);
      if (route.to === "command") this.#interrupt(taken);
    });
    const handling = { job, module, occasion: occasionOf(taken) };
    if (route.to === "dialog")
      return runner.run({ ...handling, invocation: { kind: "state", state: route.state, event } });
    return runner.run({
      ...handling,
      invocation: { kind: "command", name: route.name, event: taken },
      help: this.#help(module, route.name, taken.roomId),
    });
  }

  /** A command ends its sender's dialogs, but not a whole room's dialog that they are denied. */
  #interrupt(event: EventData): void {
    const { dialogs, registry, permits } = this.parts;
    const shared = dialogs.active({ roomId: event.roomId, sender: "" });
    const module = shared && registry.module(shared.module);
    if (!module || permits.to(event, module, { kind: "dialog" }).allowed) dialogs.interrupt(event);
    else {
      const own = dialogs.active(event);
      if (own?.userId && own.module !== module.key) dialogs.end(own.module, event, "finish");
    }
  }

  #broadcast(job: Job, kind: "watch" | "event", modules: readonly LoadedModule[], event: EventData): Promise<void>[] {
    const occasion = occasionOf(event);
    return this.parts.permits
      .hearing(event, modules)
      .filter((module) => module.isAvailable)
      .map((module) => this.parts.runner.run({ job, module, occasion, invocation: { kind, event }, unasked: true }));
  }

  async #press(job: Job, tap: Press, event: EventData): Promise<void> {
    const accepted = await job.steps("").write("take", () => this.#accept(tap, event));
    if (accepted && "refusal" in accepted)
      return this.parts.refusals.explain(job, { ...occasionOf(event), ...accepted.where }, accepted.refusal);
    const module = accepted && this.parts.registry.module(accepted.module);
    if (!accepted || !module) return;
    const { callback, press } = accepted;
    const occasion = { roomId: press.roomId, sender: press.sender, eventId: press.messageId, threadId: press.threadId };
    await this.parts.runner.run({ job, module, occasion, invocation: { kind: "press", callback, press } });
  }

  /** Reads the keyboard as it is now, after the presses before this one have had their effect. */
  #accept(tap: Press, { id, sender }: EventData): AcceptedPress | RefusedPress | undefined {
    const { keyboards, permits, rooms, registry, seen, userId } = this.parts;
    const keyboard = keyboards.onMessage(tap.messageId);
    const button = keyboard && buttonForKey(keyboard.spec.rows, tap.key);
    const owner = keyboard && registry.module(keyboard.module);
    if (!keyboard || !button || !owner) return undefined;
    const { module, roomId, messageId, spec } = keyboard;
    const { callback, threadId, allowedSenders } = spec;
    const verdict = permits.to({ sender, roomId }, owner, { kind: "press", allowedSenders });
    if (!verdict.allowed) {
      const refusal = `${sender}: ${refusalText("use this keyboard", verdict)}`;
      return tap.gesture === "remove" ? undefined : { refusal, where: { eventId: messageId, threadId } };
    }
    // An upgrade has removed the method.
    if ("method" in callback && registry.available(module)?.manifest.callbacks.has(callback.method) === false) {
      keyboards.close(keyboard);
      return undefined;
    }
    seen.take(id);
    const reaction = tap.reactionId === undefined ? undefined : keyboards.reactions.get(tap.reactionId);
    const mayRemove = sender === userId || rooms.mayRedact(roomId, userId);
    if (reaction && spec.removeClicked && mayRemove) keyboards.buttons.remove(reaction, sender);
    const state = { payload: button.data, data: keyboards.table.dataOf(keyboard.id) };
    const press = {
      keyboardId: keyboard.id,
      roomId,
      messageId,
      threadId,
      sender,
      key: button.emoji,
      gesture: tap.gesture,
      ...state,
    };
    return { module, callback, press };
  }

  #help(module: LoadedModule, name: string, roomId: string): string {
    const command = module.manifest.commands.find((candidate) => candidate.name === name);
    if (!command) return "";
    const word = this.parts.registry.wordFor({ module, command });
    return `${`Usage: ${this.parts.roomSettings.prefixOf(roomId)}${word} ${command.usage}`.trimEnd()}\n${command.help}`;
  }
}

function occasionOf({ roomId, sender, id, threadId }: EventData): Occasion {
  return { roomId, sender, eventId: id, threadId };
}
