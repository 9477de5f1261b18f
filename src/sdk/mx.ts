import { currentRun } from "./context.ts";
import { type Fsm, fsm } from "./dialogs.ts";
import { resolveService, type Service } from "./handlers/services.ts";
import { type Format, format } from "./i18n/format.ts";
import { type WaitFor, waitFor } from "./wait-for.ts";

/** The bot, as a handler sees it. */
export interface Mx {
  /** The account that the bot runs on. */
  readonly userId: string;
  /** What commands start with, in the room being handled. */
  readonly prefix: string;
  /** The room that every module may write to, if the owner has set one. */
  readonly logRoom: string | undefined;
  /** A tag such as `pt-BR`: the language of the user being handled, or else the room's, or else the bot's. */
  readonly language: string;
  /** A name such as `Europe/Berlin`, chosen as the language is. */
  readonly timeZone: string;
  /** Writes dates, numbers and lists for that language and time zone. */
  readonly format: Format;
  readonly fsm: Fsm;
  readonly waitFor: WaitFor;
  /** A service's value for this run. */
  get<T>(service: Service<T>): T;
  /** In a watcher or an event handler: none of the module's later ones sees this event. */
  stopPropagation(): void;
  /** In a watcher: the next one of its group that matches runs too. */
  continuePropagation(): void;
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
  get language() {
    return currentRun().locale.language;
  },
  get timeZone() {
    return currentRun().locale.timeZone;
  },
  format,
  fsm,
  waitFor,
  get: (service) => resolveService(service, mx),
  stopPropagation() {
    currentRun().propagation = "stop";
  },
  continuePropagation() {
    currentRun().propagation = "continue";
  },
};
