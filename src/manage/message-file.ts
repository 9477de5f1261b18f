import { Refusal } from "../base/errors.ts";
import type { Config } from "../config/schema.ts";
import { mediaOf } from "../matrix/content/outgoing.ts";
import type { Homeserver } from "../matrix/homeserver.ts";
import { withRetries } from "../matrix/retry.ts";

export interface MessageFileParts {
  config: Config;
  homeserver: Homeserver;
  signal: AbortSignal;
}

/** Downloads the file of a message in the room in which an operation is asked for, decrypted. */
export async function downloadMessageFile(
  { config, homeserver, signal }: MessageFileParts,
  roomId: string | undefined,
  eventId: string,
): Promise<{ name: string; bytes: Uint8Array; sender: string }> {
  const event =
    roomId === undefined ? undefined : await withRetries(() => homeserver.getEvent(roomId, eventId), signal);
  const media = event && mediaOf(event.content);
  if (!event || !media) throw new Refusal("invalid", "That message holds no file that I can read.");
  const bytes = await withRetries(() => homeserver.download(media, config.limits.upload), signal);
  return { name: String(media.filename).slice(0, 255), bytes, sender: event.sender };
}
