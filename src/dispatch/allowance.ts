import type { Clock } from "../base/clock.ts";
import type { Conversation } from "../sdk/protocol.ts";

const WINDOW_MS = 10 * 60_000;

/** Bounds how often, in ten minutes, the bot says something that anyone can cause, so that its send budget lasts. */
export class Allowance {
  #recent: (Conversation & { at: number })[] = [];

  constructor(
    private readonly clock: Clock,
    private readonly most: { ofUser: number; inRoom: number; inAll: number },
  ) {}

  /** Counts one more, if there is room for it. */
  take({ sender, roomId }: Conversation): boolean {
    const now = this.clock.now();
    this.#recent = this.#recent.filter(({ at }) => at > now - WINDOW_MS);
    const hasRoom =
      this.#recent.length < this.most.inAll &&
      this.#recent.filter((told) => told.roomId === roomId).length < this.most.inRoom &&
      this.#recent.filter((told) => told.sender === sender).length < this.most.ofUser;
    if (hasRoom) this.#recent.push({ sender, roomId, at: now });
    return hasRoom;
  }
}
