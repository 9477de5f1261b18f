import { type Html, html, utils } from "keymoji";
import type { Explanation, Rule, RuleOutcome, Verdict } from "keymoji/admin";
import type { Translate } from "./strings.ts";
import { isUserId } from "./words.ts";

/** Puts rules and verdicts into words, for a reader in one room. */
export class Wording {
  constructor(
    private readonly t: Translate,
    private readonly roomId: string,
    private readonly prefix: string,
  ) {}

  rule({ id, effect, who, kind, module, name, roomId, expiresAt }: Rule): Html {
    const time = expiresAt !== null && new Date(expiresAt).toISOString().slice(0, 16).replace("T", " ");
    const until = time ? this.t("until", { time }) : "";
    return this.t(effect, {
      id,
      who: people([who]),
      target: this.t(kind, { module, name }),
      where: this.where(roomId),
      until,
    });
  }

  outcome({ rule, replaced, namesake, closed }: RuleOutcome): Html {
    return lines([
      this.rule(rule),
      replaced && this.t("replaced", { id: replaced.id }),
      namesake && this.t("namesake", { name: namesake }),
      closed.length > 0 && this.t("closed", { commands: closed.map((name) => this.prefix + name).join(", ") }),
    ]);
  }

  explanation(user: string, roomId: string, { roles, commands, barriers }: Explanation): Html {
    const { interaction, listening } = barriers ?? {};
    return lines([
      this.t("roles", { user: people([user]), where: this.where(roomId), roles: roles.join(", ") }),
      ...commands.map(({ name, verdict }) =>
        this.t(verdict.allowed ? "may" : "mayNot", { command: this.prefix + name, why: this.why(verdict) }),
      ),
      interaction && this.t(listening ? "noInteraction" : "noOwnInteraction", { rule: this.rule(interaction) }),
      listening && this.t("noListening", { rule: this.rule(listening) }),
      barriers && !interaction && !listening && this.t("noBarriers"),
    ]);
  }

  private why(verdict: Verdict): Html {
    if (verdict.reason === "rule") return this.rule(verdict.rule);
    if (verdict.reason === "default") return this.t("byDefault", { grantees: people(verdict.grantees) });
    return this.t(verdict.reason);
  }

  private where(roomId: string): Html {
    return this.t(roomId === "" ? "everywhere" : roomId === this.roomId ? "here" : "inRoom", { roomId });
  }
}

/**
 * A list of users and roles. Each user is a pill, which clients draw with the user's name. Its text is the id, since
 * anyone may take any name, and whoever grants rights must be able to tell who has them.
 */
export function people(grantees: readonly string[]): Html {
  return html.join(
    grantees.map((grantee) => (isUserId(grantee) ? utils.mention(grantee) : grantee)),
    ", ",
  );
}

/** Joins the parts with line breaks, leaving out the empty ones. */
export function lines(parts: unknown[]): Html {
  return html.join(parts.filter(Boolean));
}
