import * as z from "zod";
import { PlainError } from "../base/errors.ts";
import type { RoomSettings } from "../features/access/room-settings.ts";
import type { Phrasebook } from "../features/languages/phrasebook.ts";
import { contextOf } from "../jobs/event-context.ts";
import type { Job } from "../jobs/job.ts";
import { measured, render } from "../matrix/content/render.ts";
import { withTypedExamples } from "../registry/help-examples.ts";
import type { LoadedModule } from "../registry/loaded-module.ts";
import type { Registry } from "../registry/registry.ts";
import type { EventData } from "../sdk/protocol.ts";
import { aboutCommand } from "./command-help.ts";
import type { ModuleEvents } from "./module-events.ts";
import type { CommandStep } from "./router.ts";
import type { Runner } from "./runner.ts";

const text = z.string().max(100_000);
const captured = z
  .array(z.union([z.strictObject({ text }), z.strictObject({ html: text })]))
  .max(100)
  .catch([]);

function textOf(answers: z.output<typeof captured>): string {
  measured(answers.map((answer) => ("html" in answer ? answer.html : "")).join(""));
  return answers.map((answer) => render(answer).body).join("\n");
}

export interface CommandParts {
  phrasebook: Phrasebook;
  registry: Registry;
  runner: Runner;
  roomSettings: RoomSettings;
  moduleEvents: ModuleEvents;
}

/** Runs a command, or several joined by `|`, each of which is given the text of the one before it. */
export class CommandDispatcher {
  constructor(private readonly parts: CommandParts) {}

  async dispatch(job: Job, steps: CommandStep[], event: EventData, commandOf: string | undefined): Promise<void> {
    const { registry, runner, moduleEvents, phrasebook } = this.parts;
    let input = "";
    for (const [index, { module: key, name, args }] of steps.entries()) {
      const module = registry.module(key);
      if (!module) return;
      const isPiped = index < steps.length - 1;
      const scope = `${key} command ${index}`;
      const started = performance.now();
      const result = await runner.run({
        job,
        module,
        scope,
        context: contextOf(event, commandOf),
        invocation: {
          kind: "command",
          name,
          isPiped,
          event: { ...event, args: [args, input].filter(Boolean).join(" ") },
        },
        help: () => this.#help(module, name, event),
      });
      const ok = result?.status === "done";
      const { sender, roomId } = event;
      await moduleEvents.commandFinished(job, scope, {
        module: module.name,
        command: name,
        sender,
        roomId,
        ok,
        durationMs: Math.round(performance.now() - started),
      });
      if (!ok || !isPiped) return;
      try {
        input = textOf(captured.parse(result.value));
      } catch (error) {
        if (!(error instanceof PlainError)) throw error;
        const notice = phrasebook.for(event).text("pipeTooLong", { module: module.name });
        return runner.say(job, `${scope} failed`, contextOf(event), notice);
      }
    }
  }

  #help(module: LoadedModule, name: string, event: EventData): string {
    const { registry, roomSettings, phrasebook } = this.parts;
    const command = module.manifest.commands.find((candidate) => candidate.name === name);
    if (!command) return "";
    const found = { module, command };
    const phrases = phrasebook.for(event);
    const about = (part: "usage" | "help"): string => aboutCommand(found, part, phrases.language);
    const typed = roomSettings.prefixOf(event.roomId) + registry.wordFor(found);
    const usage = `${typed} ${about("usage")}`.trimEnd();
    return `${phrases.text("usage", { usage })}\n${withTypedExamples(about("help"), name, typed)}`;
  }
}
