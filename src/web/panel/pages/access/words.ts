import type { Rule, RuleOutcome, RuleTarget, Verdict } from "../../../../sdk/operations/access.ts";

export function describeTarget({ kind, module, name }: RuleTarget): string {
  return `${kind} ${kind === "module" ? module : name}`;
}

export function describeRule(rule: Rule): string {
  const verb = rule.effect === "allow" ? "allows" : "denies";
  return `Rule ${rule.id} ${verb} ${rule.who} the ${describeTarget(rule)} ${rule.roomId ? "in this room" : "in every room"}.`;
}

export function describeVerdict(verdict: Verdict): string {
  switch (verdict.reason) {
    case "owner":
      return "Owners may do everything.";
    case "ownersOnly":
      return "It is for owners only.";
    case "rule":
      return describeRule(verdict.rule);
    case "default":
      return `No rule applies, and by default it is for ${verdict.grantees.join(", ") || "owners"}.`;
  }
}

/** Notes on effects of a new rule that the user may not expect; empty when there are none. */
export function caveatsOf({ replaced, namesake, closed }: RuleOutcome): string {
  return [
    replaced && `It replaces rule ${replaced.id}.`,
    namesake && `It covers the whole module; for the command alone, write command:${namesake}.`,
    closed.length > 0 && `These stay for owners only: ${closed.join(", ")}.`,
  ]
    .filter(Boolean)
    .join(" ");
}
