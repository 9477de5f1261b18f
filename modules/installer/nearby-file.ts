import { type MessageEvent, utils } from "keymoji";
import { admin } from "keymoji/admin";

const LONGEST_WAIT_MS = 4000;
const LOOK_EVERY_MS = 500;

/**
 * The id of the message with the file that was sent just before or after a command. Cinny has no captions: it sends
 * the text, and then the file as a message of its own.
 */
export async function awaitNearbyFile({ timestamp, threadId }: MessageEvent): Promise<string | undefined> {
  for (let waitedMs = 0; ; waitedMs += LOOK_EVERY_MS) {
    const file = await admin("install.findFile", { timestamp, threadId });
    // An earlier file may be the last attempt's, so it is taken only once no closer one can follow.
    if (waitedMs >= LONGEST_WAIT_MS || (file && -file.offsetMs <= waitedMs)) return file?.eventId;
    await utils.sleep(`${LOOK_EVERY_MS}ms`);
  }
}
