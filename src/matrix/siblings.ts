import { PlainError } from "../base/errors.ts";
import type { RoomEvent } from "./homeserver.ts";
import { isFromKeymoji } from "./marker.ts";

/** The accounts that run in one process. */
export class Siblings {
  readonly #running = new Map<string, { isPersonal: boolean }>();

  /** Counts an account in, until the returned function is called. Two bots on one account would answer everything twice. */
  add(userId: string, isPersonal: boolean): () => void {
    if (this.#running.has(userId))
      throw new PlainError(`${userId} is already running here as another account; give each its own Matrix user.`);
    this.#running.set(userId, { isPersonal });
    return () => void this.#running.delete(userId);
  }

  /** Whether the user is one of these accounts, and no person's own. */
  isBot(userId: string): boolean {
    return this.#running.get(userId)?.isPersonal === false;
  }

  /** Whether the bot of one of these accounts sent the event, as opposed to a person who shares its account. */
  sent({ sender, content, stateKey }: RoomEvent): boolean {
    const account = this.#running.get(sender);
    // State carries no marker, so a person's changes of it cannot be told from their bot's.
    return account !== undefined && (!account.isPersonal || stateKey !== undefined || isFromKeymoji(content));
  }
}
