import type { Item } from "./parse.ts";

/** Hashes of what an item is known by, and of its link, title, date and text. One that it lacks is "". */
type Fingerprint = [id: string, ...traits: string[]];

/** What is remembered of a feed: its items as they were last, and the ids of those that have left it. */
export interface Seen {
  current: Fingerprint[];
  earlier: string[];
}

const MOST_EARLIER = 1000;

/** The items that have not been seen, in the feed's order, and what to remember now. */
export function findNews(items: Item[], before: Seen = { current: [], earlier: [] }): { news: Item[]; seen: Seen } {
  // A feed that is empty for a moment has not lost its past.
  if (items.length === 0) return { news: [], seen: before };
  const present = fingerprintsOf(items);
  const known = new Set([...before.current.map(([id]) => id), ...before.earlier]);
  const gone = before.current.filter(([id]) => !present.has(id));
  const unclaimed = new Set(gone);
  const news: Item[] = [];
  for (const [id, { item, fingerprint }] of present) {
    if (known.has(id)) continue;
    // An item that comes just as its likeness goes is the same one under a new id.
    const former = gone.find((other) => unclaimed.has(other) && isAlike(fingerprint, other));
    if (former) unclaimed.delete(former);
    else news.push(item);
  }
  const earlier = [...gone.map(([id]) => id), ...before.earlier.filter((id) => !present.has(id))];
  const current = [...present.values()].map(({ fingerprint }) => fingerprint);
  return { news, seen: { current, earlier: earlier.slice(0, MOST_EARLIER) } };
}

function fingerprintsOf(items: Item[]): Map<string, { item: Item; fingerprint: Fingerprint }> {
  const [ids, links] = [tally(items.map(({ id }) => id)), tally(items.map(({ link }) => link))];
  const found = new Map<string, { item: Item; fingerprint: Fingerprint }>();
  for (const item of items) {
    const { id, link, title, date, body } = item;
    const text = body.slice(0, 600).replace(/<[^>]*>?/g, "");
    const traits = [link, title, date, text.trim().slice(0, 100) || body.slice(0, 300)].map(hash);
    // Some feeds give all items one id or one link, and a lone item's link may stay as its text changes.
    const ownId = ids.get(id) === 1 ? id : undefined;
    const ownLink = links.get(link) === 1 && items.length > 1 ? link : undefined;
    const key = hash(ownId ?? ownLink ?? traits.join());
    if (!found.has(key)) found.set(key, { item, fingerprint: [key, ...traits] });
  }
  return found;
}

function isAlike(one: Fingerprint, other: Fingerprint): boolean {
  let balance = 0;
  for (let index = 1; index < one.length; index++)
    if (one[index] || other[index]) balance += one[index] === other[index] ? 1 : -1;
  return balance > 0;
}

function tally<T>(values: T[]): Map<T, number> {
  const counts = new Map<T, number>();
  for (const value of values) counts.set(value, (counts.get(value) ?? 0) + 1);
  return counts;
}

/** A polynomial hash, whose modulus keeps every step exact. `crypto.subtle` would be a call to the host for each. */
function hash(text: string | undefined): string {
  if (!text) return "";
  let value = 1;
  for (let index = 0; index < text.length; index++) value = (value * 65_599 + text.charCodeAt(index)) % 137_000_000_003;
  return value.toString(36);
}
