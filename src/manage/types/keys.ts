import type { Page, Paging } from "../../base/page.ts";

export interface RateLimit {
  requests: number;
  perSeconds: number;
}

export interface Plan extends RateLimit {
  name: string;
}

export interface ApiKey {
  /** Public: it names the key in lists and in the audit log. */
  id: string;
  name: string;
  /** The key has this user's role. */
  userId: string;
  state: "active" | "revoked" | "banned";
  /** Whether its user is banned, which stops the key whatever its state. */
  isUserBanned: boolean;
  plan: string;
  /** The key's own limit, in place of its plan's. */
  override: RateLimit | null;
  requireSignature: boolean;
  createdAt: number;
  lastSeenAt: number | null;
  lastClient: string | null;
}

/** Shown this once. */
export interface IssuedKey extends ApiKey {
  token: string;
  /** Present when the key must sign its requests. */
  signingSecret?: string | undefined;
}

/** What holds for a user over all of their keys together, beside each key's own limit and state. */
export interface ApiUser {
  userId: string;
  /** With neither a plan nor an override, only each key's limit holds. */
  plan: string | null;
  /** The user's own limit, in place of their plan's. */
  override: RateLimit | null;
  banned: boolean;
}

export interface AuditEntry {
  id: number;
  at: number;
  /** The panel acts as the bot's account. Empty for the command line, and for the panel before there is an account. */
  userId: string;
  via: "chat" | "api" | "panel" | "cli" | "config";
  keyId: string | null;
  operation: string;
  /** What it was done to, with no secret in it. */
  details: Record<string, unknown>;
  /** `ok`, or the refusal's code. */
  outcome: string;
}

type Limited = { plan?: string | undefined; override?: RateLimit | null | undefined };

export interface KeyOperations {
  "keys.list": (input: object) => ApiKey[];
  "keys.create": (
    input: { name: string; userId: string; requireSignature?: boolean | undefined } & Limited,
  ) => IssuedKey;
  "keys.update": (input: { id: string } & Limited) => ApiKey;
  "keys.rotate": (input: { id: string }) => IssuedKey;
  "keys.revoke": (input: { id: string }) => ApiKey;
  /** A ban can be lifted; a revocation cannot. */
  "keys.ban": (input: { id: string; banned: boolean }) => ApiKey;
  /** Those with a key that is not revoked, a limit or a ban. */
  "users.list": (input: object) => ApiUser[];
  /** `null` takes the plan or the override away. What is left out stays as it is. */
  "users.update": (input: {
    userId: string;
    plan?: string | null | undefined;
    override?: RateLimit | null | undefined;
  }) => ApiUser;
  /** The ban holds for keys that are made later too. Lifting it leaves each key's own ban in place. */
  "users.ban": (input: { userId: string; banned: boolean }) => ApiUser;
  "plans.list": (input: object) => Plan[];
  "plans.set": (input: Plan) => void;
  "plans.remove": (input: { name: string }) => void;
  /** The newest first. */
  "audit.list": (input: Paging) => Page<AuditEntry>;
}
