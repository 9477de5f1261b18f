// A dialog's handler cannot read a keyboard's data, so a screen that waits for text copies its session into the
// dialog's data, under this key.
import { fsm } from "../dialogs.ts";
import type { Conversation } from "../protocol.ts";
import type { Session } from "./screens.ts";

const KEY = "keymoji.menu";

interface Waiting {
  messageId: string;
  session: Session;
}

export async function waitingFor(who: Conversation): Promise<Waiting | undefined> {
  return (await fsm.getData<{ [KEY]?: Waiting }>(who))[KEY];
}

/** Starts waiting for a typed answer. The state is set again each time, which restarts the timeout for a retry. */
export async function listen(roomId: string, messageId: string, session: Session): Promise<void> {
  if (!session.listener) return;
  const who = { roomId, sender: session.listener.sender };
  await fsm.setState(who, session.listener.state);
  await fsm.updateData(who, { [KEY]: { messageId, session } });
}

/** The dialog may have timed out, or have given way to another, while the question is still on screen. */
export async function isListening(roomId: string, messageId: string, { listener }: Session): Promise<boolean> {
  if (!listener) return false;
  const who = { roomId, sender: listener.sender };
  return (await fsm.getState(who)) === listener.state && (await waitingFor(who))?.messageId === messageId;
}

export async function stopListening(roomId: string, messageId: string, session: Session): Promise<void> {
  if (!session.listener) return;
  const who = { roomId, sender: session.listener.sender };
  if ((await waitingFor(who))?.messageId !== messageId) return;
  await fsm.updateData(who, { [KEY]: undefined });
  if ((await fsm.getState(who)) === session.listener.state) await fsm.finish(who);
}
