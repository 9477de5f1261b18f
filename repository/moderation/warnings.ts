import type { MessageEvent, Mx } from "keymoji";
import { html, loader, utils } from "keymoji";
import { config } from "./config.ts";
import { type Args, BY_POWER, type Case, isSilent, keyOf, membership, Part, pill } from "./part.ts";
import type { Sanctions } from "./sanctions.ts";
import { DAY } from "./span.ts";

type Warning = { at: number; by: string; reason: string };

/** Warnings, and what the last one leads to. */
export class Warnings extends Part {
  constructor(private readonly sanctions: Sanctions) {
    super();
  }

  @loader.command({ ...BY_POWER, help: "Warn a user: warn @ann:example.org no ads", usage: "<user> [reason]" })
  async warn(mx: Mx, event: MessageEvent, typed: Args) {
    const given = await this.caseOf(event, typed);
    await this.authorize(mx, "warn", given);
    const { by, userId } = given;
    const user = await pill(userId);
    if ((await membership(given)) !== "join") return this.t("absent", { user });
    const warning = { at: event.timestamp, by, reason: given.reason.slice(0, 500) };
    const { length: count } = await this.changeWarnings(given, (earlier) => [...earlier, warning].slice(-50));
    const limit = config.get("warnLimit");
    const values = { user, count, limit, reason: this.because(given.reason) };
    await event.reply(this.t(count <= limit ? "warnedOf" : "warned", values), { mentions: userId });
    if (limit === 0 || count < limit) return;
    const last = { ...given, reason: this.tPlain("tooManyWarnings", { count }) };
    const action = config.get("warnAction");
    // A day's mute must not cut a longer one short.
    if (action === "mute" && (await isSilent(given))) return;
    const outcome = await (action === "kick"
      ? this.sanctions.expel(mx, last)
      : this.sanctions.impose(mx, action, last, action === "mute" ? DAY : undefined));
    await this.changeWarnings(given, () => []);
    return outcome;
  }

  @loader.command({ ...BY_POWER, help: "Take a user's latest warning back", usage: "<user>" })
  async unwarn(mx: Mx, event: MessageEvent, typed: Args) {
    const given = await this.caseOf(event, typed);
    await this.authorize(mx, "warn", given);
    const user = await pill(given.userId);
    if ((await this.warningsOf(given)).length === 0) return this.t("noWarnings", { user });
    const left = await this.changeWarnings(given, (earlier) => earlier.slice(0, -1));
    return this.t("unwarned", { user, count: left.length });
  }

  @loader.command({ ...BY_POWER, help: "List a user's warnings, or your own", usage: "[user]" })
  async warnings(mx: Mx, event: MessageEvent, typed: Args) {
    const given = await this.caseOf(event, typed.first || event.replyToId ? typed : { first: event.sender, rest: "" });
    if (given.userId !== given.by) await this.authorize(mx, "warn", given);
    const user = await pill(given.userId);
    const lines = (await this.warningsOf(given)).map(({ at, by, reason }) =>
      this.t("warning", { time: mx.format.dateTime(at), by: utils.mention(by), reason: this.because(reason) }),
    );
    return this.t(lines.length > 0 ? "warnings" : "noWarnings", { user, list: html.join(lines) });
  }

  private unexpired(warnings: Warning[] = []): Warning[] {
    return warnings.filter(({ at }) => at > Date.now() - config.get("warnDays") * DAY);
  }

  private async warningsOf(given: Case): Promise<Warning[]> {
    return this.unexpired(await this.db.get(await keyOf("warnings", given)));
  }

  private async changeWarnings(given: Case, change: (warnings: Warning[]) => Warning[]): Promise<Warning[]> {
    const ttl = `${config.get("warnDays")}d`;
    return this.db.update<Warning[]>(await keyOf("warnings", given), (stored) => change(this.unexpired(stored)), {
      ttl,
    });
  }
}
