// The instance's copy of its stored settings, which is what lets `config.get` answer at once.
import type { RoomConfig } from "./protocol.ts";

/** A stored value, and what its schema has made of it, once that is known. */
export interface Stored {
  readonly value: unknown;
  parsed?: { value?: unknown; wrong?: string };
}

type Values = Map<string, Stored>;

const toValues = (values: Record<string, unknown>): Values =>
  new Map(Object.entries(values).map(([key, value]) => [key, { value }]));

let botWide: Values = new Map();
/** A room and those that it has replaced share one `Values`. */
const rooms = new Map<string, Values>();

export function restoreConfig(values: Record<string, unknown>, ofRooms: RoomConfig[] = []): void {
  botWide = toValues(values);
  for (const { ids, values } of ofRooms) share(ids, toValues(values));
}

function share(ids: string[], values: Values): void {
  for (const id of ids) rooms.set(id, values);
}

/** With a room, only that room's own value. */
export function storedValue(key: string, roomId?: string): Stored | undefined {
  return (roomId === undefined ? botWide : rooms.get(roomId))?.get(key);
}

/** Notes a value that the host has stored: bot-wide, or for the room with these ids, the newest first. */
export function noteStored(key: string, value: unknown, roomIds?: string[]): void {
  const values = roomIds ? (rooms.get(roomIds[0] ?? "") ?? new Map()) : botWide;
  share(roomIds ?? [], values);
  if (value === undefined) values.delete(key);
  else values.set(key, { value });
}

export function followUpgrade(from: string, to: string): void {
  const values = rooms.get(from);
  if (!values) return;
  for (const [key, own] of rooms.get(to) ?? []) values.set(key, own);
  rooms.set(to, values);
}
