import { within } from "../base/async.ts";
import type { Parts } from "./parts.ts";

const HANDLING_MS = 10;
const SENDING_MS = 50;

/**
 * Holds the next poll back while a quick answer is made and sent. A homeserver works on both in one thread, so the poll
 * would delay the answer; and its echo, which would end the poll at once, can come with the first look.
 */
export async function delayNextPoll({ inbox, sender }: Pick<Parts, "inbox" | "sender">): Promise<void> {
  const lull = inbox.nextLull();
  if (!lull) return;
  await within(HANDLING_MS, lull);
  if (sender.isBusy) await within(SENDING_MS, sender.progress());
}
