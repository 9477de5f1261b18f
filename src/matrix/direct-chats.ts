import type { Homeserver } from "./homeserver.ts";
import { withRetries } from "./retry.ts";
import type { Rooms } from "./rooms.ts";

/** Tells which rooms hold at most the account and one other member. */
export class DirectChats {
  // It may be asked at every message, so an answer is kept until someone comes or goes.
  readonly #known = new Map<string, Promise<boolean>>();

  constructor(
    rooms: Rooms,
    private readonly homeserver: Homeserver,
    private readonly signal: AbortSignal,
  ) {
    rooms.onMembersChanged.push((roomId) => this.#known.delete(roomId));
  }

  has(roomId: string): Promise<boolean> {
    const answer =
      this.#known.get(roomId) ??
      withRetries(async () => (await this.homeserver.joinedMembers(roomId)).length <= 2, this.signal);
    this.#known.set(roomId, answer);
    answer.catch(() => this.#known.delete(roomId));
    return answer;
  }
}
