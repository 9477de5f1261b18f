import { serverOf } from "../id-parts.ts";

/** Who may encrypt in whose name. An encrypting bridge sends as each of its users, but with its own account's device. */
export class Bridges {
  constructor(
    private readonly accounts: string[],
    /** The owners and the bot itself. Their messages carry an owner's rights, so only their own devices count. */
    private readonly privileged: string[],
  ) {}

  /** The bridges that could have sent an event as this user. A bridge has users on its own server only. */
  near(sender: string): string[] {
    return this.accounts.filter((account) => account !== sender && serverOf(account) === serverOf(sender));
  }

  maySpeakFor(sender: string): boolean {
    return !this.privileged.includes(sender);
  }
}
