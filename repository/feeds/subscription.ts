import type { Failure, Loaded, Source } from "./download.ts";
import { findNews, type Seen } from "./news.ts";
import { type Entry, timeOf, toEntry } from "./parse.ts";

/** One room's following of one feed. */
export interface Subscription {
  _id: string;
  room: string;
  /** What the room calls it by. */
  number: number;
  title: string;
  source: Source;
  addedAt: number;
  /** Missing until the feed has been read once. */
  seen?: Seen;
  latest?: Entry;
  /** Null while all is well. */
  trouble: (Failure & { count: number }) | null;
  /** Whether the room has been told of the trouble. */
  isReported: boolean;
  only?: string;
  except?: string;
  template?: string;
  notifies?: boolean;
}

/** The part of a subscription that comes from the feed. */
export type Known = Pick<Subscription, "title" | "source" | "seen" | "latest">;

const HOUR = 3_600_000;
const WEEK = 168 * HOUR;

/** What to store of a feed that has been read, and its new entries, newest first. The first reading has none. */
export function compare({ feed, base, source }: Loaded, before?: Subscription): { changes: Known; entries: Entry[] } {
  const { news, seen } = findNews(feed.items, before?.seen);
  const title = feed.title || before?.title || new URL(base).host;
  const changes = { title, source, seen, ...(feed.items[0] && { latest: toEntry(feed.items[0], base) }) };
  if (!before?.seen) return { changes, entries: [] };
  // A feed that begins to show more of its archive has no news.
  const recent = news.filter((item) => (timeOf(item) ?? Infinity) > before.addedAt - WEEK);
  return { changes, entries: recent.map((item) => toEntry(item, base)) };
}

/** The wait doubles with each failure, up to half a day. A server may ask for up to a week. */
export function waitMs(intervalMs: number, trouble: Subscription["trouble"]): number {
  const backOff = Math.min(intervalMs * 2 ** (trouble?.count ?? 0), 12 * HOUR);
  return Math.max(intervalMs, backOff, Math.min(trouble?.retryAfterMs ?? 0, WEEK));
}

export const isLasting = (trouble: Subscription["trouble"]): boolean =>
  trouble !== null && (trouble.reason === "gone" || trouble.count >= 5);
