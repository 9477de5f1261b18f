import type { RoomSettings } from "../features/access/room-settings.ts";
import type { Dialog } from "../features/dialogs/user-dialogs.ts";
import type { PressReader } from "../features/keyboards/presses.ts";
import type { Keyboard } from "../features/keyboards/table.ts";
import type { Phrasebook } from "../features/languages/phrasebook.ts";
import { isMessage } from "../features/messages/is-message.ts";
import type { Waits } from "../features/waits/waits.ts";
import type { SeenEvents } from "../jobs/seen-events.ts";
import type { Press } from "../jobs/tasks.ts";
import { relationOf, toEventData, typedText } from "../matrix/content/incoming.ts";
import type { Content, RoomEvent } from "../matrix/homeserver.ts";
import { isFromKeymoji } from "../matrix/marker.ts";
import type { Rooms } from "../matrix/rooms.ts";
import type { Registry } from "../registry/registry.ts";
import type { Verdict } from "../sdk/operations/access.ts";
import type { EventData } from "../sdk/protocol.ts";
import { CANCEL_COMMAND, isBuiltinCommand, SETTINGS_COMMAND } from "./builtin-commands.ts";
import { lookUpCommand, type Typed } from "./command-lookup.ts";
import { type Addressing, type CommandText, readCommand } from "./command-text.ts";
import { type HintCue, hintCueIn } from "./hint-cues.ts";
import type { Permits } from "./permits.ts";
import { splitPipeline } from "./pipes.ts";
import { type Refusals, reasonFor } from "./refusals.ts";
import { givesValue, isMistypedSetting } from "./secret-text.ts";

export interface CommandStep {
  module: string;
  name: string;
  args: string;
}

/**
 * Which handler gets an event. The route is recorded, because the handler's own work may change the state that it was
 * decided on, and a retry must take the same route.
 */
export type Route =
  /** `module`: the first built-in module in the pipeline, which makes the message private; or else the first step's. */
  | { to: "command"; module: string; steps: CommandStep[]; event: EventData }
  /** The built-in `.cancel`. */
  | { to: "cancel"; module: string; event: EventData }
  | { to: "dialog"; module: string; state: string }
  | { to: "wait"; module: string; id: string }
  | { to: "keyboard"; press: Press }
  /**
   * `leaves`: the module whose dialog is to end, because the sender has lost access to it midway. `edited`: for an
   * edit, the message with its new content. `hint`: what would earn the sender a hint.
   */
  | { to: "watchers"; leaves?: string | undefined; edited?: EventData; hint?: HintCue | undefined }
  /**
   * `isPrivate`: not even event handlers may see the message. `refusal`: what to tell the sender, in rooms where
   * refusals are explained. `mayHoldSecret`: if the sender is a sudo user, the message is redacted, and they are then
   * sent `advice`, if there is any. Both texts are in the sender's language already.
   */
  | { to: "nobody"; isPrivate?: boolean; refusal?: string; mayHoldSecret?: boolean; advice?: string };

interface Reading {
  found?: Typed | undefined;
  /** What follows the room's prefix, whether or not it names a command. */
  typed?: CommandText | undefined;
}

export interface RouterParts {
  registry: Registry;
  permits: Permits;
  refusals: Refusals;
  roomSettings: RoomSettings;
  presses: PressReader;
  seen: SeenEvents;
  waits: Waits;
  rooms: Rooms;
  userId: string;
  isPersonal: boolean;
  phrasebook: Phrasebook;
  givesHints: boolean;
}

/**
 * Decides where a message goes: to a command, a keyboard that it replies to, a waiting handler, a dialog, its sender's
 * own keyboard or the watchers, in that order. It changes nothing.
 */
export class Router {
  constructor(private readonly parts: RouterParts) {}

  /** Routes an event without reading dialog state. Undefined when the event may be an answer in a dialog. */
  direct(raw: RoomEvent, event: EventData): Route | undefined {
    if (!isMessage(event) || typeof event.content.body !== "string") return { to: "nobody" };
    const { replaces } = relationOf(event.content);
    if (replaces !== undefined && !isFromKeymoji(event.content)) return this.#edited(raw, replaces);
    const { found, typed } = this.#commandIn(event);
    if (event.content.msgtype === "m.notice" || isFromKeymoji(event.content)) return { to: "nobody" };
    const route = found && this.#commandRoute(found, event);
    if (route) return flagged(route, found);
    return (
      this.#mistyped(typed, event) ??
      (found ? undefined : this.#unfinished(typed, event)) ??
      this.#typedPress(raw, event) ??
      this.#awaited(event, raw.ageMs)
    );
  }

  /** For a word that is no command, but begins subcommands. Whoever may run none is refused as for the first. */
  #unfinished(typed: CommandText | undefined, event: EventData): Route | undefined {
    const { registry, permits } = this.parts;
    const subcommands = typed ? registry.subcommands(typed.word) : [];
    const [first] = subcommands;
    if (!typed || !first) return undefined;
    if (subcommands.some(({ module, command }) => permits.toRun(event, module, command).allowed))
      return { to: "watchers", hint: { subcommandsOf: typed.word } };
    return this.#commandRoute({ ...first, args: "" }, event);
  }

  #mistyped(typed: CommandText | undefined, event: EventData): Route | undefined {
    if (!typed || !isMistypedSetting(typed, this.parts.registry)) return undefined;
    const command = this.parts.roomSettings.prefixOf(event.roomId) + SETTINGS_COMMAND;
    const advice = this.parts.phrasebook.for(event).text("mistypedSetting", { command });
    return { to: "nobody", isPrivate: true, mayHoldSecret: true, advice };
  }

  #awaited(event: EventData, ageMs: number): Route | undefined {
    const wait = this.parts.waits.pending(event, ageMs);
    const module = wait && this.parts.registry.available(wait.module);
    return module && this.parts.permits.to(event, module, { kind: "dialog" }).allowed
      ? { to: "wait", ...wait }
      : undefined;
  }

  #typedPress(raw: RoomEvent, event: EventData): Route | undefined {
    const text = typedText(event);
    if (text === undefined) return undefined;
    const press = this.parts.presses.typed({ ...event, ageMs: raw.ageMs }, text, this.#mayPress(event));
    return press && { to: "keyboard", press };
  }

  #barePress(event: EventData, sentAt: number): Route | undefined {
    const press = this.parts.presses.bare.read(event, sentAt, this.#mayPress(event));
    return press && { to: "keyboard", press };
  }

  #mayPress(event: EventData): (keyboard: Keyboard) => boolean {
    const { permits, registry } = this.parts;
    return ({ module: key, spec: { allowedSenders } }) => {
      const module = registry.module(key);
      return module !== undefined && permits.to(event, module, { kind: "press", allowedSenders }).allowed;
    };
  }

  /** Routes a message for which `direct` returned undefined: to the active dialog, its sender's menu, or the watchers. */
  conversational(event: EventData, active: Dialog | undefined, sentAt: number): Route {
    const { module = "", state, roomId, userId } = active ?? {};
    const owner = this.parts.registry.module(module);
    if (!state || !owner?.isAvailable || !owner.manifest.states.has(state))
      return this.#barePress(event, sentAt) ?? { to: "watchers", hint: this.#hintCue(event) };
    if (this.parts.permits.to(event, owner, { kind: "dialog" }).allowed) return { to: "dialog", module, state };
    // The sender is denied. Only a dialog of this one user in this one room is ended; one of wider scope goes on for
    // the other members, or in the other rooms.
    return { to: "watchers", leaves: roomId && userId ? module : undefined };
  }

  #hintCue(event: EventData): HintCue | undefined {
    const text = typedText(event);
    if (!this.parts.givesHints || text === undefined) return undefined;
    const cue = hintCueIn(text, event.content, this.#addressing(event, this.parts.roomSettings.prefixOf(event.roomId)));
    if (!cue) return undefined;
    // A command that is refused silently stays so.
    const { found, typed } = this.#commandIn(event);
    return found || (typed && this.parts.registry.holderOf(typed.word)) ? undefined : cue;
  }

  /** Routes an edit. Correcting a mistyped command runs it; editing a message that was already handled runs nothing. */
  #edited(raw: RoomEvent, originalId: string): Route {
    const original = this.parts.seen.untaken(originalId, raw.sender);
    const content = Object(raw.content["m.new_content"]) as Content;
    const edited = toEventData({ ...raw, id: originalId, content });
    const event = { ...edited, threadId: original?.threadId ?? undefined, replyToId: undefined };
    const { found, typed } = this.#commandIn(event);
    const route = original && found && this.#commandRoute(found, event);
    if (route) return flagged(route, found);
    const mistyped = this.#mistyped(typed, event);
    if (mistyped) return mistyped;
    if (original && !found && content.msgtype !== "m.notice")
      return { to: "watchers", edited: { ...event, edited: true } };
    const isPrivate = found?.module.builtin === true || this.parts.seen.isPrivate(originalId);
    return flagged({ to: "nobody", isPrivate }, found);
  }

  #commandIn(event: EventData, text = typedText(event)): Reading {
    const { roomSettings, registry } = this.parts;
    if (text === undefined) return {};
    const read = (prefix: string): Reading => {
      const typed = readCommand(text, event.content, this.#addressing(event, prefix));
      return { typed, found: typed && lookUpCommand(registry, typed) };
    };
    const { prefix, defaultPrefix } = roomSettings.of(event.roomId);
    const own = read(prefix);
    if (own.found || prefix === defaultPrefix) return own;
    // The built-in `prefix` command also works with the default prefix, in case the room's own has been forgotten.
    const { found } = read(defaultPrefix);
    return isBuiltinCommand(found, "prefix") ? { ...own, found } : own;
  }

  #addressing({ roomId }: EventData, prefix: string): Addressing {
    const { rooms, userId, isPersonal } = this.parts;
    return { prefix, userId, isPersonal, displayName: rooms.ownName(roomId) };
  }

  /** Undefined when the command is refused silently, and the text is to be treated as an ordinary message. */
  #commandRoute(first: Typed, event: EventData): Route | undefined {
    if (isBuiltinCommand(first, CANCEL_COMMAND)) return { to: "cancel", module: first.module.key, event };
    const { args, rest } = splitPipeline(first.args, (text) => {
      const { found } = this.#commandIn(event, text);
      // `.cancel` is no step of a pipeline, whose first command has ended the dialogs already.
      return isBuiltinCommand(found, CANCEL_COMMAND) ? undefined : found;
    });
    const all = [{ ...first, args }, ...rest];
    for (const step of all) {
      const verdict = this.parts.permits.toRun(event, step.module, step.command);
      if (!verdict.allowed)
        return this.#refusal(
          step,
          verdict,
          event,
          all.some(({ module }) => module.builtin),
        );
    }
    const steps = all.map(({ module, command, args }) => ({ module: module.key, name: command.name, args }));
    return { to: "command", module: (all.find(({ module }) => module.builtin) ?? first).module.key, steps, event };
  }

  #refusal({ module, command }: Typed, verdict: Verdict, event: EventData, isPrivate: boolean): Route | undefined {
    const { refusals, roomSettings, registry, phrasebook } = this.parts;
    if (!refusals.areExplainedIn(event.roomId)) return isPrivate ? { to: "nobody", isPrivate } : undefined;
    const word = roomSettings.prefixOf(event.roomId) + registry.wordFor({ module, command });
    const phrases = phrasebook.for(event);
    const refusal = phrases.text("refusedCommand", { command: word, reason: reasonFor(verdict, phrases) });
    return { to: "nobody", isPrivate, refusal };
  }
}

/**
 * Marks a `.cfg` command that will not run with `mayHoldSecret`, if it seems to give a value. One that does run redacts
 * its own message.
 */
function flagged(route: Route, typed: Typed | undefined): Route {
  const sets = typed && isBuiltinCommand(typed, SETTINGS_COMMAND) && givesValue(typed.args);
  return route.to === "nobody" && sets ? { ...route, mayHoldSecret: true } : route;
}
