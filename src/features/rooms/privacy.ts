import type { Secrets } from "../../base/secrets.ts";
import type { SeenEvents } from "../../jobs/seen-events.ts";
import { relationOf, toEventData } from "../../matrix/content/incoming.ts";
import type { Content, RoomEvent } from "../../matrix/homeserver.ts";
import { markOf } from "../../matrix/marker.ts";
import type { EventData } from "../../sdk/protocol.ts";
import type { Dialogs } from "../dialogs/dialogs.ts";
import { isMessage } from "../messages/is-message.ts";

export interface PrivacyParts {
  userId: string;
  seen: SeenEvents;
  secrets: Secrets;
  dialogs: Dialogs;
  isBuiltin(module: string): boolean;
  /** Whether the text is, or was meant as, a command of a built-in module. */
  callsBuiltin(message: EventData): boolean;
}

const CLOCK_SKEW_MS = 60_000;

/** Whether `edit` is a new text for `original`. Only a message's own sender can give it one. */
export function isEditOf(original: RoomEvent, edit: RoomEvent): boolean {
  const fresh = edit.content["m.new_content"];
  const isAlike = edit.sender === original.sender && edit.type === original.type;
  return isAlike && relationOf(edit.content).replaces === original.id && typeof fresh === "object" && fresh !== null;
}

/** A past message as a client shows it now. Undefined when it is no message, or is not for modules to read. */
export async function shownToModules(event: RoomEvent, parts: PrivacyParts): Promise<EventData | undefined> {
  const { userId, seen, secrets } = parts;
  if (!isMessage(event) || typeof event.content.body !== "string" || relationOf(event.content).replaces)
    return undefined;
  const edit = event.latestEdit && isEditOf(event, event.latestEdit) ? event.latestEdit : undefined;
  const original = toEventData(event);
  const fresh = edit && {
    ...(edit.content["m.new_content"] as Content),
    "m.relates_to": event.content["m.relates_to"],
  };
  const shown = fresh ? toEventData({ ...event, content: fresh }) : original;
  // If the bot sent the version that is shown, it is not private: a command that was edited into its answer no longer
  // shows what was typed.
  const isBots = markOf(edit ?? event, userId) !== undefined;
  const isPrivate = (await mayAnswerBuiltin(event, parts)) || seen.isPrivate(event.id);
  if (!isBots && (isPrivate || [original, shown].some((text) => parts.callsBuiltin(text)))) return undefined;
  // A stored secret can also stand in a message that no built-in module took.
  if (secrets.mask(shown.body) !== shown.body) return undefined;
  return markOf(event, userId) ? { ...shown, isFromBot: true } : shown;
}

/**
 * Whether the message may be an answer to a built-in module's open dialog, and so private. Such an answer can be
 * fetched from the homeserver a moment before the bot has handled it and marked it private.
 */
async function mayAnswerBuiltin(event: RoomEvent, { dialogs, isBuiltin }: PrivacyParts): Promise<boolean> {
  const dialog = await dialogs.active(event, event.timestamp - CLOCK_SKEW_MS);
  if (!dialog || !isBuiltin(dialog.module)) return false;
  return event.timestamp >= (dialog.history.at(-1)?.at ?? 0) - CLOCK_SKEW_MS;
}
