import type { Html, MessageEvent, Mx, Timer, Typed } from "keymoji";
import { loader, UsageError, utils } from "keymoji";
import { type Args, BY_POWER, type Case, isSilent, keyOf, membership, Part, pill, refusalText } from "./part.ts";
import { DAY, splitSpan } from "./span.ts";

type Sanction = { kind: "mute" | "ban"; roomId: string; userId: string };

/** Mutes, kicks and bans. */
export class Sanctions extends Part {
  @loader.command({ ...BY_POWER, help: "Mute a user: mute @ann:example.org 2h", usage: "<user> [time] [reason]" })
  async mute(mx: Mx, event: MessageEvent, typed: Args) {
    return this.impose(mx, "mute", ...this.timed(await this.caseOf(event, typed)));
  }

  @loader.command({ ...BY_POWER, help: "Let a muted user write again", usage: "<user>" })
  async unmute(mx: Mx, event: MessageEvent, typed: Args) {
    return this.lift(mx, "mute", await this.caseOf(event, typed));
  }

  @loader.command({ ...BY_POWER, help: "Remove a user, who may come back", usage: "<user> [reason]" })
  async kick(mx: Mx, event: MessageEvent, typed: Args) {
    return this.expel(mx, await this.caseOf(event, typed));
  }

  @loader.command({ ...BY_POWER, help: "Ban a user: ban @ann:example.org 7d spam", usage: "<user> [time] [reason]" })
  async ban(mx: Mx, event: MessageEvent, typed: Args) {
    return this.impose(mx, "ban", ...this.timed(await this.caseOf(event, typed)));
  }

  @loader.command({ ...BY_POWER, help: "Lift a ban", usage: "<user>" })
  async unban(mx: Mx, event: MessageEvent, typed: Args) {
    return this.lift(mx, "ban", await this.caseOf(event, typed));
  }

  async expel(mx: Mx, given: Case): Promise<Html> {
    await this.authorize(mx, "kick", given);
    const user = await pill(given.userId);
    if (["leave", "ban"].includes(await membership(given))) return this.t("absent", { user });
    await utils.kick(given.roomId, given.userId, this.signed(given));
    return this.t("kicked", { user, reason: this.because(given.reason) });
  }

  async impose(mx: Mx, kind: Sanction["kind"], given: Case, ms?: number): Promise<Html> {
    const { roomId, userId } = given;
    await this.authorize(mx, kind, given);
    // A new time can shorten a ban, and so takes the power to lift one.
    if (kind === "ban" && ms !== undefined) await this.authorize(mx, "unban", given);
    const [user, id] = [await pill(userId), await keyOf(kind, given)];
    await (kind === "mute" ? utils.mute(roomId, userId) : utils.ban(roomId, userId, this.signed(given)));
    if (ms === undefined) await utils.cancelTimer(id);
    else await utils.setTimer(this.timeIsUp, { id, after: ms / 1000, data: { kind, roomId, userId } });
    const time = ms && mx.format.dateTime(Date.now() + ms, { dateStyle: "medium", timeStyle: "long" });
    const until = time ? this.t("until", { time }) : this.t("endless");
    return this.t(kind === "mute" ? "muted" : "banned", { user, until, reason: this.because(given.reason) });
  }

  private async lift(mx: Mx, kind: Sanction["kind"], given: Case): Promise<Html> {
    const { roomId, userId } = given;
    await this.authorize(mx, kind === "ban" ? "unban" : "mute", given);
    await utils.cancelTimer(await keyOf(kind, given));
    const user = await pill(userId);
    if (kind === "ban") {
      if ((await membership(given)) !== "ban") return this.t("notBanned", { user });
      await utils.unban(roomId, userId, this.signed(given));
      return this.t("unbanned", { user });
    }
    if (!(await isSilent(given))) return this.t("notMuted", { user });
    await utils.unmute(roomId, userId);
    return this.t((await isSilent(given)) ? "allSilent" : "unmuted", { user });
  }

  @loader.timer()
  async timeIsUp(mx: Mx, { data: { kind, userId, roomId: setIn } }: Timer<Sanction>) {
    const roomId = await utils.currentRoom(setIn);
    if (!(await utils.isJoined(roomId))) return;
    try {
      await this.lift(mx, kind, { roomId, userId, by: mx.userId, reason: "" });
    } catch (error) {
      return this.t("notLifted", { user: await pill(userId), why: refusalText(error) });
    }
  }

  /** Once a moderator has lifted a ban in their client, its timer must not lift the next one. */
  @loader.on("m.room.member")
  async unbannedByHand(mx: Mx, event: MessageEvent & Typed<"m.room.member">) {
    const { roomId, sender, prevContent, stateKey: userId = "" } = event;
    if (sender !== mx.userId && prevContent?.membership === "ban")
      await utils.cancelTimer(await keyOf("ban", { roomId, userId }));
  }

  @loader.on("m.room.power_levels")
  async unmutedByHand(mx: Mx, { roomId, sender, content, prevContent }: MessageEvent & Typed<"m.room.power_levels">) {
    if (sender === mx.userId || !prevContent) return;
    for (const { id, data } of await utils.listTimers<Sanction>(await keyOf("mute", { roomId, userId: "" })))
      if (content.users?.[data.userId] !== prevContent.users?.[data.userId]) await utils.cancelTimer(id);
  }

  private timed(given: Case): [Case, number | undefined] {
    if (/^\d+$/.test(given.reason)) throw new UsageError(this.tPlain("noUnit"));
    const { ms, reason } = splitSpan(given.reason);
    if (ms !== undefined && (ms < 1000 || ms > 3653 * DAY)) throw new UsageError(this.tPlain("badTime"));
    return [{ ...given, reason }, ms];
  }
}
