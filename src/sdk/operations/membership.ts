export interface JoinedRoom {
  roomId: string;
  name?: string | undefined;
  encrypted: boolean;
  /** The room that has replaced it. */
  successor?: string | undefined;
}

/** One that has been neither accepted nor rejected. */
export interface Invitation {
  roomId: string;
  /** As the inviting server gives it. */
  name: string | null;
  inviter: string;
  /** Milliseconds since 1970. */
  at: number;
  /** Whether the bot is trying to accept it by itself. */
  isAllowed: boolean;
  /** Why the last try failed. */
  problem: string | null;
}

export interface MembershipOperations {
  "rooms.list": (input: object) => JoinedRoom[];
  "rooms.invitations": (input: object) => Invitation[];
  /** `room` is an id, an alias, or a matrix.to link to either. */
  "rooms.join": (input: { room: string }) => void;
  /** Also rejects an invitation. An alias may stand for the id. */
  "rooms.leave": (input: { roomId: string }) => { roomId: string };
}
