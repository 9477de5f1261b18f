export interface SetupState {
  /** `setup`: there is no account. `failed`: there is one, and the bot could not go on; `problem` says why. */
  phase: "setup" | "starting" | "running" | "failed";
  /** In the `setup` phase, why the last sign-in in a browser failed. */
  problem?: string | undefined;
  userId?: string | undefined;
  /** The command prefix of the rooms that have none of their own. */
  prefix: string;
  /** `fixed` are from the config, and cannot be changed here. */
  owners: { fixed: string[]; added: string[] };
  /** Set while a single sign-on waits for the user at this address. */
  ssoUrl?: string | undefined;
  /** Set while an OAuth sign-in waits for the user to approve the code at the address, on any device. */
  approval?: { address: string; code: string } | undefined;
  /** `unsigned`: the account has an identity, and its recovery key would sign this device. */
  identity: "off" | "pending" | "signed" | "unsigned";
  /** Why `identity` is `off`, unless the reason is that encryption is turned off. */
  identityProblem?: string | undefined;
  /**
   * The recovery key of an identity that the bot has just made, until it is acknowledged. Never given to an API key.
   */
  recoveryKey?: string | undefined;
}

export type SignIn = { homeserver: string; owners?: string[] | undefined } & (
  | { method: "password"; userId: string; password: string }
  | { method: "token"; accessToken: string }
  | { method: "sso" | "oauth" }
);

export interface SetupOperations {
  "setup.get": (input: object) => SetupState;
  /** `target` is a user id, a server's name or an address. */
  "setup.discover": (input: { target: string }) => { homeserver: string; methods: SignIn["method"][] };
  /** Signs in and starts the bot. SSO gives `ssoUrl` at once and OAuth `approval`; both go on by themselves. */
  "setup.signIn": (input: SignIn) => SetupState;
  /** For a browser that cannot reach the bot's loopback address: the address at which the sign-in ended. */
  "setup.finishSso": (input: { address: string }) => SetupState;
  "setup.setOwners": (input: { owners: string[] }) => SetupState;
  "setup.acknowledgeRecoveryKey": (input: object) => SetupState;
}
