import { currentRun } from "./context.ts";
import { type Fsm, fsm } from "./dialogs.ts";
import { type WaitFor, waitFor } from "./wait-for.ts";

/** The bot, as a handler sees it. */
export interface Mx {
  /** The account that the bot runs on. */
  readonly userId: string;
  /** What commands start with, in the room being handled. */
  readonly prefix: string;
  /** The room that every module may write to, if the owner has set one. */
  readonly logRoom: string | undefined;
  readonly fsm: Fsm;
  readonly waitFor: WaitFor;
}

export const identity: { userId: string; logRoom: string | undefined } = { userId: "", logRoom: undefined };

export const mx: Mx = {
  get userId() {
    return identity.userId;
  },
  get prefix() {
    return currentRun().prefix;
  },
  get logRoom() {
    return identity.logRoom;
  },
  fsm,
  waitFor,
};
