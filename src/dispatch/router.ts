import type { Access } from "../access/access.ts";
import type { Dialogs } from "../dialogs/dialogs.ts";
import type { PressReader } from "../keyboards/presses.ts";
import type { Content, RoomEvent } from "../matrix/homeserver.ts";
import { MESSAGE, STICKER } from "../messages/content.ts";
import { relationOf, toEventData, typedText } from "../messages/incoming.ts";
import type { Found } from "../registry/handler-index.ts";
import type { Registry } from "../registry/registry.ts";
import type { EventData } from "../sdk/protocol.ts";
import type { SeenEvents } from "../store/seen.ts";
import type { Press } from "../store/tasks.ts";
import { type Addressing, readCommand } from "./command-text.ts";

/** Who takes an event. It is recorded, since the handler's own work may change what would be decided. */
export type Route =
  | { to: "command"; module: string; name: string; event: EventData }
  | { to: "dialog"; module: string; state: string }
  | { to: "keyboard"; press: Press }
  | { to: "watchers" }
  /** `isPrivate`: not even event handlers may see it. */
  | { to: "nobody"; isPrivate?: boolean };

export interface RouterParts {
  registry: Registry;
  access: Access;
  dialogs: Dialogs;
  presses: PressReader;
  seen: SeenEvents;
  addressing: Addressing;
}

/** Decides where a message goes: to a command, a keyboard, a dialog or the watchers, in that order. It changes nothing. */
export class Router {
  constructor(private readonly parts: RouterParts) {}

  /** The route of any event that is no answer in a dialog; undefined when it may be one. */
  direct(raw: RoomEvent, event: EventData): Route | undefined {
    const isMessage = (event.type === MESSAGE || event.type === STICKER) && event.stateKey === undefined;
    if (!isMessage || typeof event.content.body !== "string") return { to: "nobody" };
    const { replaces } = relationOf(event.content);
    if (replaces !== undefined) return this.#edited(raw, replaces);
    const found = this.#commandIn(event);
    if (event.content.msgtype === "m.notice") return { to: "nobody" };
    if (found && this.#mayRun(found, event)) return toCommand(found, event);
    if (found?.module.builtin) return { to: "nobody", isPrivate: true };
    const text = typedText(event);
    if (text === undefined) return undefined;
    const { presses, access } = this.parts;
    const isAmong = (grantees: string[]): boolean => access.allows(grantees, event.sender, event.roomId);
    const press = presses.typed({ ...event, ageMs: raw.ageMs }, text, isAmong);
    return press && { to: "keyboard", press };
  }

  /** The route of a message that `direct` left open. */
  conversational(event: EventData): Route {
    const { module = "", state } = this.parts.dialogs.active(event) ?? {};
    const owner = this.parts.registry.module(module);
    return state && owner?.isAvailable && owner.manifest.states.has(state)
      ? { to: "dialog", module, state }
      : { to: "watchers" };
  }

  /** Mending a mistyped command runs it; editing a message that something already took does nothing. */
  #edited(raw: RoomEvent, originalId: string): Route {
    const original = this.parts.seen.untaken(originalId, raw.sender);
    const content = Object(raw.content["m.new_content"]) as Content;
    const edited = toEventData({ ...raw, id: originalId, content });
    const event = { ...edited, threadId: original?.threadId ?? undefined, replyToId: undefined };
    const found = this.#commandIn(event);
    if (original && found && this.#mayRun(found, event)) return toCommand(found, event);
    return { to: "nobody", isPrivate: found?.module.builtin === true };
  }

  #commandIn(event: EventData): (Found & { args: string }) | undefined {
    const text = typedText(event);
    const typed = text === undefined ? undefined : readCommand(text, event.content, this.parts.addressing);
    const found = typed && this.parts.registry.command(typed.word);
    return typed && found && { ...found, args: typed.args };
  }

  #mayRun({ command }: Found, { sender, roomId }: EventData): boolean {
    return this.parts.access.allows(command.allowedFor, sender, roomId);
  }
}

function toCommand({ module, command, args }: Found & { args: string }, event: EventData): Route {
  return { to: "command", module: module.key, name: command.name, event: { ...event, args } };
}
