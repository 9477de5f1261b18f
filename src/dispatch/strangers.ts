import type { Clock } from "../base/clock.ts";
import type { Access } from "../features/access/access.ts";
import { Allowance } from "./allowance.ts";
import type { Arrival } from "./arrival.ts";

const MOST = { ofUser: 15, inRoom: 30, inAll: 60 };

/** One bound on the guidance that needs no permission: hints, `.help`, and `.cancel` with nothing to cancel. */
export class Strangers {
  readonly #allowance: Allowance;

  constructor(
    private readonly access: Access,
    clock: Clock,
  ) {
    this.#allowance = new Allowance(clock, MOST);
  }

  includes({ event: { sender, roomId } }: Arrival): boolean {
    return !this.access.allows(["sudo"], sender, roomId);
  }

  /** Whether the sender may be answered. It is recorded, because the count is lost at a restart. */
  admit(arrival: Arrival): boolean {
    return arrival.steps.read("stranger", () => !this.includes(arrival) || this.#allowance.take(arrival.event));
  }
}
