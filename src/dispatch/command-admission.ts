import type { Config } from "../config/schema.ts";
import type { Access } from "../features/access/access.ts";
import type { Dialogs } from "../features/dialogs/dialogs.ts";
import type { UserDialogs } from "../features/dialogs/user-dialogs.ts";
import type { Storage } from "../features/storage/storage.ts";
import type { Values } from "../features/storage/values.ts";
import type { Waits } from "../features/waits/waits.ts";
import { contextOf } from "../jobs/event-context.ts";
import type { SeenEvents } from "../jobs/seen-events.ts";
import type { LoadedModule } from "../registry/loaded-module.ts";
import type { Registry } from "../registry/registry.ts";
import { slowDown } from "../sdk/data/time-left.ts";
import type { EventData } from "../sdk/protocol.ts";
import type { Arrival } from "./arrival.ts";
import type { Permits } from "./permits.ts";
import type { Runner } from "./runner.ts";

/** The storage space of the counters behind the config's `rateLimit`. */
export const COMMAND_COUNTERS = "/commands";

export interface AdmissionParts {
  rateLimit: Config["rateLimit"];
  access: Access;
  permits: Permits;
  registry: Registry;
  runner: Runner;
  data: Values;
  storage: Storage;
  dialogs: Dialogs;
  waits: Waits;
  seen: SeenEvents;
}

/** What comes before a command's handler: the rate limit, and the end of its sender's dialogs and waits. */
export class CommandAdmission {
  constructor(private readonly parts: AdmissionParts) {}

  /** Marks the message as taken, and says whether the command may run. After an edit, `command` is the edited message. */
  async admit(arrival: Arrival, command: EventData, module: LoadedModule): Promise<boolean> {
    const { dialogs, storage, waits, seen } = this.parts;
    const { steps, sentAt } = arrival;
    const mayRun = await this.#isWithinRate(arrival, command);
    // Until the message is taken its handler has started no dialog, so ending the dialogs twice does no harm.
    if (mayRun && !steps.isTaken("take") && !dialogs.surelyNone(command)) {
      const ending = dialogs.change({ who: command, sentAt }, (own) => this.#interrupt(own, command));
      await storage.wait(steps, ending);
    }
    if (!module.builtin && !waits.pending(command)) {
      // Only an edit of the message asks whether it was taken, and that comes later in the same lane.
      steps.writeBehind("take", () => seen.take(command.id), { isUrgent: false });
    } else {
      await steps.write("take", () => {
        seen.take(command.id, module.builtin);
        if (mayRun) waits.callOff(command);
      });
    }
    return mayRun;
  }

  async #isWithinRate({ job, steps }: Arrival, command: EventData): Promise<boolean> {
    const { rateLimit, access, data, runner } = this.parts;
    const { count, per, by } = rateLimit;
    if (count === undefined || access.isOwner(command.sender)) return true;
    const counter = by === "user" ? command.sender : command.roomId;
    const { leftMs, isFirst } = await data.take(COMMAND_COUNTERS, counter, { count, per }, { steps, name: "rate" });
    if (isFirst) await runner.say(job, "rate", contextOf(command), slowDown(leftMs));
    return leftMs === 0;
  }

  /** A command ends its sender's dialogs, but not a whole room's dialog that they are denied. */
  #interrupt(userDialogs: UserDialogs, command: EventData): void {
    const { registry, permits } = this.parts;
    const shared = userDialogs.active.find(({ userId }) => userId === "");
    const module = shared && registry.module(shared.module);
    if (!module || permits.to(command, module, { kind: "dialog" }).allowed) userDialogs.interrupt();
    else {
      const [own] = userDialogs.active;
      if (own?.userId && own.module !== module.key) userDialogs.end(own.module, "finish");
    }
  }
}
