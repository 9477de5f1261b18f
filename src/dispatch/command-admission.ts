import type { Config } from "../config/schema.ts";
import type { Access } from "../features/access/access.ts";
import type { Dialogs } from "../features/dialogs/dialogs.ts";
import type { Phrasebook } from "../features/languages/phrasebook.ts";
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
import { HELP_COMMAND } from "./builtin-commands.ts";
import { interruptDialogs } from "./interruption.ts";
import type { Permits } from "./permits.ts";
import type { CommandStep } from "./router.ts";
import type { Runner } from "./runner.ts";
import type { Strangers } from "./strangers.ts";

/** The storage space of the counters behind the config's `rateLimit`. */
export const COMMAND_COUNTERS = "/commands";

export interface AdmissionParts {
  rateLimit: Config["rateLimit"];
  access: Access;
  permits: Permits;
  registry: Registry;
  runner: Runner;
  phrasebook: Phrasebook;
  strangers: Strangers;
  isPersonal: boolean;
  data: Values;
  storage: Storage;
  dialogs: Dialogs;
  waits: Waits;
  seen: SeenEvents;
}

/** A command that may run. */
export interface Admitted {
  /** The modules that are still at work on the sender's earlier messages, and whose dialogs have been left for now. */
  overtaken: string[];
  /** To be called for each of those, once that work is done. */
  endDialogsOf(module: string): Promise<void>;
}

/** What comes before a command's handler: the rate limits, and the end of its sender's dialogs and waits. */
export class CommandAdmission {
  constructor(private readonly parts: AdmissionParts) {}

  /** Marks the message as taken. Undefined if the command may not run. After an edit, `event` is the edited message. */
  async admit(
    arrival: Arrival,
    { event: command, steps: pipeline }: { event: EventData; steps: CommandStep[] },
    module: LoadedModule,
  ): Promise<Admitted | undefined> {
    const { waits, seen } = this.parts;
    const { job, steps } = arrival;
    const mayRun = (await this.#isWithinRate(arrival, command)) && this.#isWithinAllowance(arrival, pipeline);
    const overtaken = steps.read("overtaken", () => job.busyModules("takingMessages"));
    // Until the message is taken its handler has started no dialog, so ending the dialogs twice does no harm.
    if (mayRun && !steps.isTaken("take")) await this.#endDialogs(arrival, command, (key) => !overtaken.includes(key));
    if (!module.builtin && !waits.pending(command)) {
      // Only an edit of the message asks whether it was taken, and that comes later in the same lane.
      steps.writeBehind("take", () => seen.take(command.id), { isUrgent: false });
    } else {
      await steps.write("take", () => {
        seen.take(command.id, module.builtin);
        if (mayRun) waits.callOff(command);
      });
    }
    if (!mayRun) return undefined;
    const endDialogsOf = async (key: string): Promise<void> => {
      if (!overtaken.includes(key) || steps.isTaken(`end ${key}`)) return;
      await this.#endDialogs(arrival, command, (other) => other === key);
      await steps.write(`end ${key}`, () => {});
    };
    return { overtaken, endDialogsOf };
  }

  async #endDialogs({ steps, sentAt }: Arrival, command: EventData, isOf: (module: string) => boolean): Promise<void> {
    const { dialogs, storage } = this.parts;
    if (dialogs.surelyNone(command)) return;
    await storage.wait(
      steps,
      dialogs.change({ who: command, sentAt }, (own) => interruptDialogs(own, command, this.parts, isOf)),
    );
  }

  async #isWithinRate({ job, steps, isStale }: Arrival, command: EventData): Promise<boolean> {
    const { rateLimit, access, data, runner, phrasebook } = this.parts;
    const { count, per, by } = rateLimit;
    if (count === undefined || isStale || access.isOwner(command.sender)) return true;
    const counter = by === "user" ? command.sender : command.roomId;
    const { leftMs, isFirst } = await data.take(COMMAND_COUNTERS, counter, { count, per }, { steps, name: "rate" });
    if (isFirst) await runner.say(job, "rate", contextOf(command), slowDown(leftMs, phrasebook.for(command).language));
    return leftMs === 0;
  }

  #isWithinAllowance(arrival: Arrival, pipeline: CommandStep[]): boolean {
    const { registry, strangers, permits, isPersonal } = this.parts;
    const help = pipeline.find(({ module, name }) => name === HELP_COMMAND && registry.module(module)?.builtin);
    const found = help && registry.command(`${help.module}:${help.name}`);
    if (!found || arrival.isStale) return true;
    // On a person's own account, a stranger's `.help` is meant for some bot in the room, unless a rule has invited it.
    const isInvited = (): boolean => permits.toRun(arrival.event, found.module, found.command).reason === "rule";
    return (!isPersonal || !strangers.includes(arrival) || isInvited()) && strangers.admit(arrival);
  }
}
