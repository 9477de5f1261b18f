import { MESSAGE, STICKER } from "../../matrix/content/outgoing.ts";

/** Whether an event is a message or a sticker. A state event may have either type, and is neither. */
export function isMessage({ type, stateKey }: { type: string; stateKey?: string | undefined }): boolean {
  return (type === MESSAGE || type === STICKER) && stateKey === undefined;
}
