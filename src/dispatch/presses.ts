import type { Keyboards } from "../features/keyboards/keyboards.ts";
import { buttonForKey } from "../features/keyboards/spec.ts";
import type { Phrasebook } from "../features/languages/phrasebook.ts";
import { contextOf, type EventContext } from "../jobs/event-context.ts";
import type { Job } from "../jobs/job.ts";
import type { SeenEvents } from "../jobs/seen-events.ts";
import type { Press } from "../jobs/tasks.ts";
import { pillOf } from "../matrix/content/pill.ts";
import type { Rooms } from "../matrix/rooms.ts";
import type { LoadedModule } from "../registry/loaded-module.ts";
import type { Registry } from "../registry/registry.ts";
import { html } from "../sdk/html.ts";
import type { CallbackRef, EventData, PressData } from "../sdk/protocol.ts";
import type { Arrival } from "./arrival.ts";
import type { Permits } from "./permits.ts";
import { type Refusals, reasonFor } from "./refusals.ts";
import type { Runner } from "./runner.ts";

export interface PressParts {
  registry: Registry;
  runner: Runner;
  permits: Permits;
  refusals: Refusals;
  phrasebook: Phrasebook;
  keyboards: Keyboards;
  rooms: Rooms;
  seen: SeenEvents;
  userId: string;
}

interface AcceptedPress {
  module: string;
  callback: CallbackRef;
  press: PressData;
  removesTap: boolean;
}

interface RefusedPress {
  refusal: string;
  /** Whose pill goes before the refusal. A journal from an earlier version has their id in the text instead. */
  presser?: string;
  where: Pick<EventContext, "eventId" | "threadId">;
}

/** Carries a press to its keyboard's callback, one at a time for each keyboard. */
export class PressDispatcher {
  constructor(private readonly parts: PressParts) {}

  /** The module whose keyboard was pressed. It is recorded, since the callback may close the keyboard. */
  moduleOf({ steps }: Arrival, { messageId }: Press): LoadedModule | undefined {
    const { keyboards, registry } = this.parts;
    return registry.module(steps.read("keyboard", () => keyboards.onMessage(messageId)?.module) ?? "");
  }

  /** The module whose keyboard stands on the message now. */
  holderOf({ messageId }: Press): LoadedModule | undefined {
    return this.parts.registry.module(this.parts.keyboards.onMessage(messageId)?.module ?? "");
  }

  dispatch(job: Job, tap: Press, event: EventData): Promise<void> {
    return job.withLock(`keyboard ${tap.messageId}`, () => this.#press(job, tap, event));
  }

  async #press(job: Job, tap: Press, event: EventData): Promise<void> {
    const { refusals, registry, keyboards } = this.parts;
    const steps = job.steps("");
    const accepted = await steps.write("take", () => this.#accept(tap, event));
    if (!accepted) return;
    if ("refusal" in accepted) {
      const { refusal, presser, where } = accepted;
      const text = presser ? html`${pillOf(presser)}: ${refusal}` : refusal;
      return refusals.explain(job, { ...contextOf(event), ...where }, text);
    }
    const module = registry.module(accepted.module);
    if (!module) return;
    const { callback, press, removesTap } = accepted;
    // Queued with the callback's own writes, the tap's removal goes after them.
    if (removesTap) steps.writeBehind("tidy", () => keyboards.tidyAfter(tap, event.sender), { isUrgent: false });
    const context = { roomId: press.roomId, sender: press.sender, eventId: press.messageId, threadId: press.threadId };
    const shared = (): unknown => keyboards.table.dataOf(press.keyboardId);
    await this.parts.runner.run({ job, module, context, shared, invocation: { kind: "press", callback, press } });
  }

  /** Reads the keyboard as it is now, after the presses before this one have had their effect. */
  #accept(tap: Press, { id, sender, body }: EventData): AcceptedPress | RefusedPress | undefined {
    const { keyboards, permits, rooms, registry, seen, phrasebook, userId } = this.parts;
    const keyboard = keyboards.onMessage(tap.messageId);
    const button = keyboard && buttonForKey(keyboard.spec.rows, tap.key);
    const owner = keyboard && registry.module(keyboard.module);
    if (!keyboard || !button || !owner || (tap.isRepeat && button.confirms)) return undefined;
    const { module, roomId, messageId, spec } = keyboard;
    const { callback, threadId, allowedSenders } = spec;
    const verdict = permits.to({ sender, roomId }, owner, { kind: "press", allowedSenders });
    if (!verdict.allowed) {
      if (tap.gesture === "remove") return undefined;
      const phrases = phrasebook.for({ sender, roomId });
      const refusal = phrases.text("refusedPress", { reason: reasonFor(verdict, phrases) });
      return { refusal, presser: sender, where: { eventId: messageId, threadId } };
    }
    // An upgrade has removed the method.
    if ("method" in callback && registry.available(module)?.manifest.callbacks.has(callback.method) === false)
      return void keyboards.close(keyboard);
    seen.take(id);
    const tapsStay = sender !== userId && !rooms.mayRedact(roomId, userId);
    const removesTap = spec.removeClicked !== false && !tapsStay;
    const press = {
      keyboardId: keyboard.id,
      roomId,
      messageId,
      threadId,
      sender,
      key: button.emoji,
      gesture: tap.gesture,
      text: tap.gesture === "text" ? body : undefined,
      isBare: tap.isBare,
      tapsStay,
      payload: button.data,
      data: keyboards.table.dataOf(keyboard.id),
    };
    return { module, callback, press, removesTap };
  }
}
