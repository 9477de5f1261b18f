import type { PowerAction } from "../sdk/helpers/protocol.ts";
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
  return levelOf(state, userId) >= levelFor(state, "redact");
}

/** The level that an action needs, whoever its target is. */
export function levelFor({ levels }: PowerState, action: PowerAction): number {
  const toSend = (type: string): number => levelIn(levels?.events, type) ?? levelIn(levels, "events_default") ?? 0;
  const named = (key: string, usual = 50): number => levelIn(levels, key) ?? usual;
  const needs: Record<PowerAction, number> = {
    // In the clear or encrypted.
    speak: Math.min(toSend("m.room.message"), toSend("m.room.encrypted")),
    react: toSend("m.reaction"),
    invite: named("invite", 0),
    redact: Math.max(toSend("m.room.redaction"), named("redact")),
    kick: named("kick"),
    ban: named("ban"),
    unban: Math.max(named("ban"), named("kick")),
    mute: levelIn(levels?.events, "m.room.power_levels") ?? named("state_default"),
  };
  return needs[action];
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
