import type { Content } from "./homeserver.ts";

export interface PowerState {
  create: { sender: string; content: Content } | undefined;
  levels: Content | undefined;
}

/** A user's power level. From room version 12, creators outrank everyone and are not listed in the levels. */
export function levelOf({ create, levels }: PowerState, userId: string): number {
  if (create && Number(create.content.room_version) >= 12) {
    const others = create.content.additional_creators;
    if (create.sender === userId || (Array.isArray(others) && others.includes(userId))) return Infinity;
  }
  if (!levels) return create?.sender === userId ? 100 : 0;
  return levelIn(levels.users, userId) ?? levelIn(levels, "users_default") ?? 0;
}

export function mayRedact(state: PowerState, userId: string): boolean {
  const { levels } = state;
  const toSend = levelIn(levels?.events, "m.room.redaction") ?? levelIn(levels, "events_default") ?? 0;
  return levelOf(state, userId) >= Math.max(toSend, levelIn(levels, "redact") ?? 50);
}

/** The lowest level at which a user can still say something, in the clear or encrypted. */
export function levelToSpeak({ levels }: PowerState): number {
  const toSend = (type: string): number => levelIn(levels?.events, type) ?? levelIn(levels, "events_default") ?? 0;
  return Math.min(toSend("m.room.message"), toSend("m.room.encrypted"));
}

export function defaultLevel({ levels }: PowerState): number {
  return levelIn(levels, "users_default") ?? 0;
}

// Rooms before version 10 may hold a level as a string.
function levelIn(table: unknown, key: string): number | undefined {
  if (typeof table !== "object" || table === null || !Object.hasOwn(table, key)) return undefined;
  const level = Number.parseInt(String((table as Content)[key]), 10);
  return Number.isNaN(level) ? undefined : level;
}
