// These fit in the room that a message leaves for its envelope.
const MOST_IN_A_WRITE = 20;
const MOST_IN_A_ROOM = 200;

/** The tags of presses that no write has carried to their room yet. */
export class UnsentTags {
  readonly #byRoom = new Map<string, string[]>();

  add(roomId: string, tag: string): void {
    this.#byRoom.set(roomId, [...(this.#byRoom.get(roomId) ?? []), tag].slice(-MOST_IN_A_ROOM));
  }

  /** Those for the room's next write. */
  next(roomId: string): string[] | undefined {
    return this.#byRoom.get(roomId)?.slice(0, MOST_IN_A_WRITE);
  }

  noteSent(roomId: string, tags: string[]): void {
    const left = this.#byRoom.get(roomId)?.filter((tag) => !tags.includes(tag)) ?? [];
    if (left.length > 0) this.#byRoom.set(roomId, left);
    else this.#byRoom.delete(roomId);
  }
}
