import type { Rule, Verdict } from "../../sdk/operations/access.ts";

/** A user in a room, with every role that they have there. */
export interface Person {
  userId: string;
  roomId: string;
  roles: readonly string[];
}

export interface CommandFacts {
  name: string;
  tags: readonly string[];
  allowedFor: readonly string[];
}

/** What a decision needs to know of a module. Names and tags are in lower case. */
export interface ModuleFacts {
  key: string;
  builtin: boolean;
  tags: readonly string[];
  commands: readonly CommandFacts[];
}

export type Action =
  | { kind: "command"; command: CommandFacts }
  | { kind: "press"; allowedSenders: readonly string[] }
  | { kind: "dialog" }
  /** Being heard by watchers and event handlers. */
  | { kind: "listen" };

export interface Question {
  person: Person;
  module: ModuleFacts;
  action: Action;
  /** Any rules, in any order: those that do not apply are ignored. */
  rules: readonly Rule[];
  now: number;
}

const TARGET_RANK = { command: 2, tag: 1, module: 0 };

/**
 * Whether a person may do something, and why. The first of these that has an answer gives it:
 *
 * 1. An owner may do anything.
 * 2. What is for owners alone stays so, but for an installed module's command that a rule names.
 * 3. The strongest rule: for a user, over a role, over everyone; then for this room, over every room; then about a
 *    subcommand, over its command, over a tag, over a module; then a deny, over an allow.
 * 4. The module's own default.
 */
export function decide(question: Question): Verdict {
  const { person, action } = question;
  if (person.roles.includes("owner")) return { allowed: true, reason: "owner" };
  switch (action.kind) {
    case "command":
      return ofCommand(question, action.command);
    case "press":
      return ofPress(question, action.allowedSenders);
    case "dialog":
      return verdictOf(barrier(question, true), person, ["everyone"]);
    case "listen":
      return verdictOf(strongest(covering(question)), person, ["everyone"]);
  }
}

export function isAmong(grantees: readonly string[], { userId, roles }: Person): boolean {
  return grantees.some((grantee) => grantee === userId || roles.includes(grantee.toLowerCase()));
}

export function isOwnersOnly(grantees: readonly string[]): boolean {
  return grantees.every((grantee) => grantee.toLowerCase() === "owner");
}

/**
 * Whether an allow rule that covers the command can grant it. An owners-only command can be granted only if it is not
 * built in, and only by a rule that gives the command's whole name and is not for `sudo`.
 */
export function canOpen(
  rule: Pick<Rule, "kind" | "who" | "name">,
  module: ModuleFacts,
  command: CommandFacts,
): boolean {
  const isNamed = rule.kind === "command" && rule.name === command.name;
  return !isOwnersOnly(command.allowedFor) || (!module.builtin && isNamed && rule.who !== "sudo");
}

/** Whether a rule about the command `name` is about this one: itself, or one of its subcommands. */
export function isWithin(name: string, command: Pick<CommandFacts, "name">): boolean {
  return `${command.name} `.startsWith(`${name} `);
}

function ofCommand(question: Question, command: CommandFacts): Verdict {
  const rule = strongest(
    covering(question, command).filter((each) => each.effect === "deny" || canOpen(each, question.module, command)),
  );
  if (isOwnersOnly(command.allowedFor) && !rule) return { allowed: false, reason: "ownersOnly" };
  return verdictOf(rule, question.person, command.allowedFor);
}

function ofPress(question: Question, allowedSenders: readonly string[]): Verdict {
  if (isOwnersOnly(allowedSenders)) return { allowed: false, reason: "ownersOnly" };
  const isPersonal = allowedSenders.some(isUser);
  const rule = strongest(covering(question));
  // A keyboard whose `allowedSenders` names users is for those users, and no allow rule admits anyone else.
  const opening = rule?.effect === "allow" && !isPersonal ? rule : undefined;
  return verdictOf(barrier(question, isPersonal) ?? opening, question.person, allowedSenders);
}

/**
 * The deny rule, if any, that keeps a person from a module's keyboards and dialogs. These continue what commands start,
 * so they stay open if a rule allows the person any of the module's commands. Otherwise a deny on the whole module
 * closes them; and personal ones (`isPersonal`) also close when denies leave the person no command at all.
 */
function barrier(question: Question, isPersonal: boolean): Rule | undefined {
  const verdicts = question.module.commands.map((command) => ofCommand(question, command));
  const ruled = verdicts.flatMap((verdict) => (verdict.reason === "rule" ? verdict.rule : []));
  if (ruled.some(({ effect }) => effect === "allow")) return undefined;
  const whole = strongest(covering(question));
  if (whole?.effect === "deny") return whole;
  return isPersonal && !verdicts.some(({ allowed }) => allowed) ? strongest(ruled) : undefined;
}

/** The rules that are in force for the person, about the whole module or else about this command. */
function covering({ person, module, rules, now }: Question, command?: CommandFacts): Rule[] {
  const isAbout = ({ kind, module: key, name }: Rule): boolean =>
    kind === "tag"
      ? module.tags.includes(name) || command?.tags.includes(name) === true
      : key === module.key && (kind === "module" || (command !== undefined && isWithin(name, command)));
  return rules.filter(
    (rule) =>
      (rule.expiresAt ?? Infinity) > now &&
      (rule.roomId === "" || rule.roomId === person.roomId) &&
      isAmong([rule.who], person) &&
      isAbout(rule),
  );
}

function strongest(rules: readonly Rule[]): Rule | undefined {
  const whoRank = ({ who }: Rule): number => (isUser(who) ? 2 : Number(who !== "everyone"));
  const depth = ({ kind, name }: Rule): number => (kind === "command" ? name.length : 0);
  return [...rules].sort(
    (a, b) =>
      whoRank(b) - whoRank(a) ||
      Number(b.roomId !== "") - Number(a.roomId !== "") ||
      TARGET_RANK[b.kind] - TARGET_RANK[a.kind] ||
      depth(b) - depth(a) ||
      Number(b.effect === "deny") - Number(a.effect === "deny") ||
      b.id - a.id,
  )[0];
}

function verdictOf(rule: Rule | undefined, person: Person, grantees: readonly string[]): Verdict {
  return rule
    ? { allowed: rule.effect === "allow", reason: "rule", rule }
    : { allowed: isAmong(grantees, person), reason: "default", grantees };
}

export function isUser(grantee: string): boolean {
  return grantee.startsWith("@");
}
