import type { MessageEvent, Mx, Timer } from "keymoji";
import { confirmation, loader, UsageError, utils } from "keymoji";
import { type Args, BY_POWER, Part, refusalText } from "./part.ts";

const MOST_PURGED = 500;
// One run of a handler may send only so much, and the module's other timers wait for it.
const PURGED_IN_ONE_RUN = 10;

type Purge = { ids: string[]; userId?: string | undefined; latest: number };

/** Removing many messages at once. */
export class Purges extends Part {
  @loader.command({ ...BY_POWER, help: "Remove the latest messages, or a user's: purge 20", usage: "[user] [count]" })
  async purge(mx: Mx, event: MessageEvent, typed: Args) {
    const { roomId, sender: by } = event;
    const given = typed.first.startsWith("@") || event.replyToId ? await this.caseOf(event, typed) : undefined;
    const count = Number(given ? given.reason || MOST_PURGED : event.args);
    if (!Number.isInteger(count) || count < 1 || count > MOST_PURGED)
      throw new UsageError(this.tPlain("howMany", { most: MOST_PURGED }));
    await this.authorize(mx, "redact", { roomId, by, ...given });
    const history = await utils.history(roomId, { limit: given ? MOST_PURGED : count, before: event.id });
    const senders = new Set(given ? [given.userId] : history.map(({ sender }) => sender));
    for (const sender of senders)
      if ((await utils.checkPower(roomId, by, "redact", sender)).isProtected) senders.delete(sender);
    const ids = history
      .flatMap(({ id, sender }) => (senders.has(sender) ? id : []))
      .reverse()
      .slice(0, count);
    if (ids.length === 0) return this.t("nothingToPurge", { most: given ? MOST_PURGED : count });
    await this.confirmPurge.open(event, { ids, userId: given?.userId, latest: history.length });
  }

  confirmPurge = confirmation<Purge>("purge", {
    title: ({ ids: { length: count }, userId, latest }) =>
      userId
        ? this.t("purgeUser", { count, user: utils.mention(userId) })
        : this.t(count < latest ? "purgeOthers" : "purgeAll", { count, latest }),
    destructive: true,
    ttl: "10m",
    confirm: async ({ params: { ids } }) => {
      await utils.setTimer(this.purgeSome, { after: 0, data: { ids, total: ids.length } });
      return this.t("purging", { count: ids.length });
    },
  });

  @loader.timer()
  async purgeSome(mx: Mx, { roomId, sender: by, data: { ids, total } }: Timer<{ ids: string[]; total: number }>) {
    try {
      await this.authorize(mx, "redact", { roomId, by });
    } catch (error) {
      return this.t("purgeStopped", { count: ids.length, why: refusalText(error) });
    }
    for (const id of ids.splice(0, PURGED_IN_ONE_RUN)) await utils.redact(roomId, id, this.signed({ by, reason: "" }));
    if (ids.length === 0) return this.t("purged", { count: total });
    await utils.setTimer(this.purgeSome, { after: 0, data: { ids, total } });
  }
}
