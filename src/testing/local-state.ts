import type { Content, Member, RoomEvent } from "../matrix/homeserver.ts";

const textOf = (value: unknown): string | undefined => (typeof value === "string" ? value : undefined);

/** The current state of the in-process homeserver's rooms. */
export class LocalState {
  readonly #rooms = new Map<string, Map<string, RoomEvent>>();

  put(event: RoomEvent): RoomEvent {
    const { roomId, type, stateKey } = event;
    this.#rooms.set(
      roomId,
      (this.#rooms.get(roomId) ?? new Map<string, RoomEvent>()).set(`${type} ${stateKey}`, event),
    );
    return event;
  }

  get(roomId: string, type: string, stateKey: string): Content | undefined {
    return this.#rooms.get(roomId)?.get(`${type} ${stateKey}`)?.content;
  }

  of(roomId: string): RoomEvent[] {
    return [...(this.#rooms.get(roomId)?.values() ?? [])];
  }

  members(roomId: string): Member[] {
    return this.of(roomId).flatMap(({ type, stateKey = "", content }) =>
      type === "m.room.member" && content.membership === "join"
        ? { userId: stateKey, name: textOf(content.displayname), avatar: textOf(content.avatar_url) }
        : [],
    );
  }

  /** There is no directory here, so a room has the addresses that it publishes. */
  roomCalled(alias: string): string | undefined {
    return [...this.#rooms.keys()].find((roomId) => {
      const published = this.get(roomId, "m.room.canonical_alias", "");
      return [published?.alias, published?.alt_aliases].flat().includes(alias);
    });
  }
}
