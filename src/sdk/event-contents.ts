// The content of common events, as the Matrix specification has it. Anyone can send other content under these types, and
// a redacted event has none, so every field is optional.

export type Membership = "join" | "invite" | "knock" | "leave" | "ban";

interface Relates<Relation> {
  "m.relates_to"?: Relation & { event_id?: string };
}

/** The content of each common event, by its type. */
export interface EventContents {
  "m.room.member": {
    membership?: Membership;
    displayname?: string | null;
    avatar_url?: string | null;
    reason?: string;
  };
  "m.room.name": { name?: string };
  "m.room.topic": { topic?: string };
  "m.room.avatar": { url?: string };
  "m.room.canonical_alias": { alias?: string; alt_aliases?: string[] };
  "m.room.join_rules": { join_rule?: string };
  "m.room.history_visibility": { history_visibility?: "world_readable" | "shared" | "invited" | "joined" };
  "m.room.pinned_events": { pinned?: string[] };
  "m.room.tombstone": { body?: string; replacement_room?: string };
  "m.room.power_levels": Partial<
    Record<"users_default" | "events_default" | "state_default" | "ban" | "kick" | "redact" | "invite", number> &
      Record<"users" | "events", Record<string, number>>
  >;
  "m.room.redaction": { redacts?: string; reason?: string };
  "m.reaction": Relates<{ rel_type?: "m.annotation"; key?: string }>;
  "m.room.message": { msgtype?: string; body?: string; format?: string; formatted_body?: string; url?: string };
}

/** The content of an event of this type. Keys that are not listed can still be read, as `unknown`. */
export type ContentOf<Type extends string> = Record<string, unknown> &
  (Type extends keyof EventContents ? EventContents[Type] : unknown);

/** An event's `content` and `prevContent`, narrowed to its type. */
export interface Typed<Type extends string> {
  readonly content: ContentOf<Type>;
  readonly prevContent?: ContentOf<Type> | undefined;
}
