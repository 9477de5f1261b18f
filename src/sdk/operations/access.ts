/** What a rule is about. Names are in lower case. */
export interface RuleTarget {
  kind: "command" | "tag" | "module";
  /** Empty for a tag. */
  module: string;
  /** Empty for a whole module. */
  name: string;
}

export interface Rule extends RuleTarget {
  id: number;
  effect: "allow" | "deny";
  /** A user id or a role. */
  who: string;
  /** Empty for every room. */
  roomId: string;
  /** Milliseconds since 1970. */
  expiresAt: number | null;
}

/** Whether someone may, and why. */
export type Verdict = { allowed: boolean } & (
  | { reason: "owner" | "ownersOnly" }
  | { reason: "rule"; rule: Rule }
  | { reason: "default"; grantees: readonly string[] }
);

export interface RuleRequest {
  effect: Rule["effect"];
  who: string;
  /** Left out for every room. */
  roomId?: string | undefined;
  /** A name, which `command:`, `module:` or `tag:` may precede. */
  target: string;
  /** Such as `"30m"`. Left out for a rule that never expires. */
  duration?: string | undefined;
}

export interface RuleOutcome {
  rule: Rule;
  /** The rule that was there for the same people, room and target. */
  replaced?: Rule | undefined;
  /** Set when the target was taken to mean a module, but is also the name of one of its commands. */
  namesake?: string | undefined;
  /** The owners-only commands that an allow rule covers but cannot grant. */
  closed: string[];
}

export interface Explanation {
  roles: string[];
  commands: { name: string; verdict: Verdict }[];
  /** The rules that keep the user from the module's keyboards and dialogs, and from its watchers and event handlers. */
  barriers?: { interaction?: Rule | undefined; listening?: Rule | undefined } | undefined;
}

export interface RoomOptions {
  prefix: string;
  defaultPrefix: string;
  refusals: "silent" | "explained";
}

export interface AccessOperations {
  "roles.list": (input: object) => { role: string; userIds: string[] }[];
  /** Gives the users who did not have the role before. */
  "roles.add": (input: { role: string; userIds: string[] }) => string[];
  /** Gives the users who had the role. */
  "roles.remove": (input: { role: string; userIds: string[] }) => string[];
  "rules.list": (input: object) => Rule[];
  "rules.add": (input: RuleRequest) => RuleOutcome;
  "rules.remove": (input: { ids: number[] }) => Rule[];
  "access.explain": (input: { userId: string; roomId: string; target?: string | undefined }) => Explanation;
  "rooms.senderOf": (input: { roomId: string; eventId: string }) => string;
  "rooms.options": (input: { roomId: string }) => RoomOptions;
  /** `null` restores the default. */
  "rooms.setPrefix": (input: { roomId: string; prefix: string | null }) => RoomOptions;
  "rooms.setRefusals": (input: { roomId: string; refusals: RoomOptions["refusals"] }) => RoomOptions;
}
