import type { Clock } from "../base/clock.ts";
import type { Dialogs } from "../features/dialogs/dialogs.ts";
import type { Dialog, UserDialogs } from "../features/dialogs/user-dialogs.ts";
import type { Keyboards } from "../features/keyboards/keyboards.ts";
import type { Storage } from "../features/storage/storage.ts";
import type { Waits } from "../features/waits/waits.ts";
import type { SeenEvents } from "../jobs/seen-events.ts";
import { moduleTimerId, type Timers } from "../jobs/timers.ts";
import type { Registry } from "../registry/registry.ts";
import type { EventData } from "../sdk/protocol.ts";
import type { Arrival } from "./arrival.ts";
import { interruptDialogs } from "./interruption.ts";
import type { Permits } from "./permits.ts";
import type { Strangers } from "./strangers.ts";
import { keyboardsOfWaits } from "./wait-keyboards.ts";

export interface CancellationParts {
  registry: Registry;
  permits: Permits;
  strangers: Strangers;
  storage: Storage;
  dialogs: Dialogs;
  waits: Waits;
  keyboards: Keyboards;
  timers: Timers;
  seen: SeenEvents;
  clock: Clock;
  isPersonal: boolean;
}

type EndedDialog = Pick<Dialog, "module" | "state" | "roomId" | "userId">;

/**
 * Does the work of `.cancel`, whose handler only says what happened. It takes the place of `CommandAdmission`, since no
 * rate limit may keep a user in a dialog.
 */
export class Cancellation {
  constructor(private readonly parts: CancellationParts) {}

  /** Ends the sender's dialogs and waits. Undefined if there were none, and the sender is not to be told so. */
  async perform(arrival: Arrival, command: EventData): Promise<{ hasCancelled: boolean } | undefined> {
    const { dialogs, storage, waits, seen, strangers, isPersonal } = this.parts;
    const { steps, sentAt } = arrival;
    const query = { who: command, sentAt };
    const interrupt = (userDialogs: UserDialogs): EndedDialog[] => {
      const before = userDialogs.active;
      interruptDialogs(userDialogs, command, this.parts);
      return before
        .filter((dialog) => !userDialogs.active.includes(dialog))
        .map(({ module, state, roomId, userId }) => ({ module, state, roomId, userId }));
    };
    // Which dialogs will end is saved before they do, since an attempt after a crash would find none.
    const ended = await steps.writeAfter(
      "dialogs to cancel",
      () => (dialogs.surelyNone(command) ? [] : storage.wait(steps, dialogs.read(query, interrupt))),
      (_id, found) => found,
    );
    if (ended.length > 0 && !steps.isTaken("cancel")) await storage.wait(steps, dialogs.change(query, interrupt));
    const hasCancelled = await steps.write("cancel", () => {
      const wasAwaited = waits.pending(command) !== undefined;
      seen.take(command.id, true);
      waits.callOff(command);
      for (const dialog of ended) this.#expireSession(dialog);
      return this.#callOffPresses(command) || wasAwaited || ended.length > 0;
    });
    if (hasCancelled) return { hasCancelled };
    // On a person's own account, a stranger's `.cancel` that ends nothing was meant for someone else.
    const isTold = !(isPersonal && strangers.includes(arrival)) && strangers.admit(arrival);
    return isTold ? { hasCancelled } : undefined;
  }

  /**
   * A wizard or a conversation keeps a timer under its state and place (see `Sessions` in the SDK). When that fires and
   * finds the dialog ended, it closes the card and drops the answers, and reports no timeout.
   */
  #expireSession({ module, state, roomId, userId }: EndedDialog): void {
    const { timers, clock } = this.parts;
    const id = moduleTimerId(module, `${state} ${roomId || "*"} ${userId || "*"}`);
    const task = timers.get(id);
    const dueAt = clock.now();
    if (task?.kind === "timer") timers.set(id, dueAt, { ...task, dueAt });
  }

  /** Only a wait that the sender set off, and could answer, is theirs to end: not a vote of others about them. */
  #callOffPresses(command: EventData): boolean {
    const { waits, keyboards, registry, permits } = this.parts;
    let hasEnded = false;
    for (const wait of waits.forPresses(command)) {
      const module = registry.module(wait.module);
      const [keyboard] = keyboardsOfWaits(keyboards, wait.module, [wait.id]);
      if (!module || !keyboard) continue;
      if (!permits.to(command, module, { kind: "press", allowedSenders: keyboard.spec.allowedSenders }).allowed)
        continue;
      keyboards.close(keyboard);
      waits.resolve(wait, null);
      hasEnded = true;
    }
    return hasEnded;
  }
}
