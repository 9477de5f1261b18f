import type { SetupState } from "./setup.ts";

/** One of the named accounts. */
export interface AccountInfo {
  name: string;
  userId?: string | undefined;
  phase: SetupState["phase"] | "off";
  /** Why it has failed, or why it cannot reach its homeserver. */
  problem?: string | undefined;
  /** An account that the config lists can be switched off, but not removed. */
  isInConfig: boolean;
}

/** These are for whoever has the machine: the panel and the command line. No account's API key may use them. */
export interface AccountOperations {
  /** `canCreateUsers`: an application service is configured. */
  "accounts.list": (input: object) => { accounts: AccountInfo[]; canCreateUsers: boolean };
  /** With a `userId`, the application service creates the user. Without one, the account waits for set-up. */
  "accounts.add": (input: { name: string; userId?: string | undefined; owners?: string[] | undefined }) => AccountInfo;
  "accounts.setEnabled": (input: { name: string; enabled: boolean }) => AccountInfo;
  /** The data folder stays, and adding the name again brings the account back. */
  "accounts.remove": (input: { name: string }) => { dataDir: string };
}
