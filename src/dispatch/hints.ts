import { PlainError } from "../base/errors.ts";
import { nearest } from "../base/suggest.ts";
import type { RoomSettings } from "../features/access/room-settings.ts";
import type { Phrasebook } from "../features/languages/phrasebook.ts";
import { contextOf } from "../jobs/event-context.ts";
import type { DirectChats } from "../matrix/direct-chats.ts";
import type { Found } from "../registry/handler-index.ts";
import { withTypedExamples } from "../registry/help-examples.ts";
import { firstWordOf, fold, wordsOf } from "../registry/manifest.ts";
import type { Registry } from "../registry/registry.ts";
import type { EventData } from "../sdk/protocol.ts";
import type { Arrival } from "./arrival.ts";
import { CANCEL_COMMAND, HELP_COMMAND, isBuiltinCommand } from "./builtin-commands.ts";
import { aboutCommand } from "./command-help.ts";
import { hasSameLetters } from "./command-text.ts";
import type { HintCue } from "./hint-cues.ts";
import type { Permits } from "./permits.ts";
import type { Runner } from "./runner.ts";
import type { Strangers } from "./strangers.ts";

const MOST_LISTED = 8;
// The list of subcommands is sent as one message, which it must fit.
const MOST_SUBCOMMANDS = 30;
const LONGEST_LINE = 300;
// The names under which a handler's messages and reactions are recorded in its job's journal.
const ANSWERING_STEP = /\/(?:send|edit|react)#/;

export interface HintParts {
  registry: Registry;
  permits: Permits;
  strangers: Strangers;
  roomSettings: RoomSettings;
  directChats: DirectChats;
  phrasebook: Phrasebook;
  runner: Runner;
}

/** Points the way for someone whose message would otherwise meet silence: in a direct chat, or for want of a subcommand. */
export class Hints {
  constructor(private readonly parts: HintParts) {}

  /** To be called when the watchers and event handlers have had the message, since one of them may answer it. */
  async offer(arrival: Arrival, cue: HintCue): Promise<void> {
    const { strangers, runner } = this.parts;
    const { job, steps, event, isStale } = arrival;
    if (isStale || steps.owner.journal?.namesUnder("").some((step) => ANSWERING_STEP.test(step))) return;
    const { subcommandsOf: word } = cue;
    if (word === undefined && !(await steps.fetch("isDirect", () => this.#isDirect(event.roomId), "outside"))) return;
    const text = word === undefined ? this.#textFor(event, cue) : this.#subcommandList(event, word);
    if (text && strangers.admit(arrival)) await runner.say(job, "hint", contextOf(event), text);
  }

  async #isDirect(roomId: string): Promise<boolean> {
    try {
      return await this.parts.directChats.has(roomId);
    } catch (error) {
      if (error instanceof PlainError) return false;
      throw error;
    }
  }

  #subcommandList(event: EventData, word: string): string | undefined {
    const { registry, permits, roomSettings, phrasebook } = this.parts;
    const usable = registry
      .subcommands(word)
      .filter(({ module, command }) => permits.toRun(event, module, command).allowed);
    if (usable.length === 0) return undefined;
    const phrases = phrasebook.for(event);
    const lines = usable.slice(0, MOST_SUBCOMMANDS).map((found) => {
      const typed = roomSettings.prefixOf(event.roomId) + registry.wordFor(found);
      const usage = `${typed} ${aboutCommand(found, "usage", phrases.language)}`.trimEnd();
      const line = `${usage}: ${withTypedExamples(aboutCommand(found, "help", phrases.language), found.command.name, typed)}`;
      return line.length > LONGEST_LINE ? `${line.slice(0, LONGEST_LINE).toWellFormed()}…` : line;
    });
    if (usable.length > lines.length) lines.push("…");
    return [phrases.text("yourCommands", { commands: "" }).trimEnd(), ...lines].join("\n");
  }

  /** Undefined for a sender who may run nothing. What they typed is never repeated, since it may be a secret. */
  #textFor(event: EventData, { unknownWord }: HintCue): string | undefined {
    const { registry, roomSettings, phrasebook } = this.parts;
    const usable = this.#usableBy(event);
    const worthNaming = usable.filter((found) => !isBuiltinCommand(found, CANCEL_COMMAND));
    if (worthNaming.length === 0) return undefined;
    const phrases = phrasebook.for(event);
    const prefix = roomSettings.prefixOf(event.roomId);
    const typed = (found: Found): string => prefix + registry.wordFor(found);
    const help = usable.find((found) => isBuiltinCommand(found, HELP_COMMAND));
    const way = help
      ? phrases.text("sendHelp", { command: typed(help) })
      : phrases.text("yourCommands", { commands: worthNaming.slice(0, MOST_LISTED).map(typed).join(", ") });
    if (unknownWord === undefined) return way;
    const meant = this.#meant(fold(unknownWord), usable);
    return `${phrases.text("unknownCommand")} ${meant ? phrases.text("didYouMean", { command: prefix + meant }) : way}`;
  }

  /** The installed modules' commands come first, since they are what the bot is there for. */
  #usableBy(event: EventData): Found[] {
    const { registry, permits } = this.parts;
    return registry.modules
      .filter(({ isAvailable }) => isAvailable)
      .sort((a, b) => Number(a.builtin) - Number(b.builtin))
      .flatMap((module) => module.manifest.commands.map((command) => ({ module, command })))
      .filter(({ module, command }) => permits.toRun(event, module, command).allowed);
  }

  #meant(typed: string, usable: Found[]): string | undefined {
    const words = usable.flatMap(({ command }) =>
      wordsOf(command)
        .filter((word) => this.parts.registry.command(word)?.command === command)
        .map(firstWordOf),
    );
    // Swapped letters are two edits apart, as are many unrelated words of that length.
    return words.find((word) => hasSameLetters(word, typed)) ?? nearest(typed, words);
  }
}
