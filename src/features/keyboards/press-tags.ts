import { hash } from "node:crypto";
import type { Store } from "../../db/store.ts";
import { saltOf } from "../../jobs/steps.ts";
import type { Press } from "../../jobs/tasks.ts";

/**
 * A homeserver erases the key of a reaction that has been taken away, so a bot whose database has lost its last moments
 * could never learn again what was pressed. Its next write to the room therefore carries a tag for each press. The bot
 * can tell which press a tag stands for by trying its keyboards' buttons; without the database's secret, nobody can.
 */
export function pressTag(store: Store, reactionId: string, { messageId, key, gesture }: Press): string {
  return hash("sha256", JSON.stringify([saltOf(store), reactionId, messageId, key, gesture]), "base64url").slice(0, 8);
}
