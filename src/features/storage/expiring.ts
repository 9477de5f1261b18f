import { type Draft, sortable } from "./draft.ts";

const DUE = "x:";
const SWEPT_AT_ONCE = 100;

export interface Held {
  json: string;
  expiresAt?: number | undefined;
}

// A value that expires is stored as "@<expiry> <json>". That is unambiguous, as no JSON starts with "@".
function decode(text: string): Held {
  if (!text.startsWith("@")) return { json: text };
  const end = text.indexOf(" ");
  return { json: text.slice(end + 1), expiresAt: Number(text.slice(1, end)) };
}

/** What a stored text holds, unless that has expired. */
export function live(text: string | undefined, now: number): Held | undefined {
  const held = text === undefined ? undefined : decode(text);
  return held && (held.expiresAt ?? Infinity) > now ? held : undefined;
}

const dueKey = (key: string, expiresAt: number): string => `${DUE}${sortable(expiresAt)}${key}`;

/** A JSON value that may expire. A second entry, ordered by time, lets `sweep` find it then. */
export interface Slot {
  held: Held | undefined;
  put(next: Held | undefined): Promise<void> | undefined;
}

export async function openSlot(draft: Draft, space: string, key: string, now: number): Promise<Slot> {
  const [text] = await draft.watch(space, [key]);
  const wasDue = text === undefined ? undefined : decode(text).expiresAt;

  function write(next: Held | undefined): undefined {
    const due = next?.expiresAt;
    if (wasDue !== undefined) draft.put(space, dueKey(key, wasDue), undefined);
    if (due !== undefined) draft.put(space, dueKey(key, due), "");
    draft.put(space, key, due === undefined ? next?.json : `@${due} ${next?.json}`);
  }

  return {
    held: live(text, now),
    // Writing a value that expires first deletes some expired ones, to free space for it.
    put: (next) => (next?.expiresAt === undefined ? write(next) : sweep(draft, space, now).then(() => write(next))),
  };
}

/**
 * Deletes some of a space's expired values, and says whether there may be more. Reads check the expiry themselves, so
 * this only saves space.
 */
export async function sweep(draft: Draft, space: string, now: number): Promise<boolean> {
  const due = await draft.engine.scan(space, { from: DUE, to: dueKey("", now + 1) }, SWEPT_AT_ONCE);
  if (due.length === 0) return false;
  const keys = due.map(([entry]) => entry.slice(dueKey("", 0).length));
  const texts = await draft.watch(space, keys);
  for (const [entry] of due) draft.put(space, entry, undefined);
  for (const [at, key] of keys.entries()) if (!live(texts[at], now)) draft.put(space, key, undefined);
  return due.length === SWEPT_AT_ONCE;
}
