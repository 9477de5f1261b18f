import { currentRun } from "./context.ts";
import { fsm } from "./dialogs.ts";
import { resolveService } from "./handlers/services.ts";
import { format } from "./i18n/format.ts";
import type { Mx } from "./mx-types.ts";
import { waitFor } from "./wait-for.ts";

export const identity: { userId: string; isPersonal: boolean; logRoom: string | undefined } = {
  userId: "",
  isPersonal: false,
  logRoom: undefined,
};

export const mx: Mx = {
  get userId() {
    return identity.userId;
  },
  get isPersonal() {
    return identity.isPersonal;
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
