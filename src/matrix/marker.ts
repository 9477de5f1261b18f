import { hash } from "node:crypto";
import type { Content, RoomEvent } from "./homeserver.ts";

// The content key that marks the bot's events. When the bot runs on its owner's own account, nothing else tells its
// events from the owner's. A module cannot leave it off.
const MARKER = "dev.keymoji";
const TXN_PREFIX = "keymoji.";

export interface Mark {
  txnId: string;
  module: string | undefined;
}

export function toTxnId(id: string): string {
  return TXN_PREFIX + id;
}

/** A server keeps one list of transaction ids for all of an application service's users, so each adds its own. */
export function txnIdFor(userId: string, txnId: string): string {
  return `${txnId}~${hash("sha256", userId).slice(0, 12)}`;
}

export function marked(content: Content, { txnId, module }: Mark): Content {
  const copy: Content = Object.assign({}, content);
  copy[MARKER] = { txn: txnId, module };
  return copy;
}

/** Whether any Keymoji sent it. Its pings are texts, but must no more set off another bot than its notices do. */
export function isFromKeymoji(content: Content): boolean {
  return MARKER in content;
}

/** Set when this bot itself sent the event. */
export function markOf(event: RoomEvent, ownUserId: string): Mark | undefined {
  if (event.sender !== ownUserId) return undefined;
  const { txn, module } = Object(event.content[MARKER]) as Content;
  if (typeof txn === "string") return { txnId: txn, module: typeof module === "string" ? module : undefined };
  if (!event.transactionId?.startsWith(TXN_PREFIX)) return undefined;
  return { txnId: event.transactionId.replace(/~[\da-f]{12}$/, ""), module: undefined };
}

/** For an event that goes in the clear to an encrypted room, where the server is not to learn which module sent it. */
export function withoutModule(content: Content): Content {
  if (!(MARKER in content)) return content;
  const { module: _module, ...rest } = Object(content[MARKER]) as Content;
  return { ...content, [MARKER]: rest };
}

/** Adds the tags of recent presses to a write. */
export function withPressTags(content: Content, presses: string[]): Content {
  return { ...content, [MARKER]: { ...(content[MARKER] as Content), presses } };
}

export function pressTagsOf({ content }: Pick<RoomEvent, "content">): string[] {
  const { presses } = Object(content[MARKER]) as Content;
  return Array.isArray(presses) ? presses.filter((tag) => typeof tag === "string") : [];
}
