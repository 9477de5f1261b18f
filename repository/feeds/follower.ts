import type { EmojiCallbackContext, Mx, Text, Timer } from "keymoji";
import { EmojiButton, EmojiKeyBoard, html, loader, utils } from "keymoji";
import { config } from "./config.ts";
import { download, type Failure } from "./download.ts";
import { filterOf } from "./filter.ts";
import type { Entry } from "./parse.ts";
import { compare, isLasting, type Known, type Subscription, waitMs } from "./subscription.ts";
import { Wording } from "./wording.ts";

const LISTED_IN_DIGEST = 15;

/** Keeps the rooms' subscriptions, checks each on its timer, and posts its news or its failure. */
export class Follower extends Wording {
  subscriptions = this.db.collection<Subscription>("subscriptions", { indexes: ["room"] });

  /** Each subscription has a timer of its own, which keeps its room. So no permission for other rooms is needed. */
  @loader.timer()
  async due(mx: Mx, { timerId, roomId }: Timer) {
    if (await utils.isJoined(roomId)) await utils.inTurn(timerId, () => this.check(mx, timerId, roomId));
    else await utils.setTimer(this.due, { id: timerId, after: "6h" });
  }

  @loader.timer()
  async report(mx: Mx, { roomId }: Timer) {
    const failing = (await this.inRoom(roomId)).filter(({ trouble, isReported }) => isLasting(trouble) && !isReported);
    if (failing.length === 0) return;
    const ids = failing.map(({ _id }) => _id);
    await this.subscriptions.updateMany({ _id: { $in: ids } }, { $set: { isReported: true } });
    const buttons = [
      new EmojiButton({ emoji: "🔄", data: "retry", label: this.tPlain("retry") }),
      new EmojiButton({ emoji: "🗑️", data: "remove", label: this.tPlain("remove"), confirms: true }),
    ];
    const keyboard = { callback: this.onReport, data: { ids }, allowedSenders: "room_admins", ttl: "14d" };
    const text = html.join([this.t("report", { count: ids.length }), ...failing.map((one) => this.lineOf(one))]);
    await utils.answer(mx, text, { roomId, replyMarkup: new EmojiKeyBoard({ rows: [buttons], ...keyboard }) });
  }

  @loader.callback()
  async onReport(ctx: EmojiCallbackContext<string, { ids: string[] }>) {
    const failing = (await this.inRoom(ctx.roomId)).filter(({ _id, trouble }) => trouble && ctx.data.ids.includes(_id));
    if (ctx.payload === "retry") {
      for (const { _id } of failing) await utils.setTimer(this.due, { id: _id, after: 1 });
      return this.t("retrying", { prefix: ctx.mx.prefix });
    }
    await ctx.close();
    const removed = await Promise.all(failing.map((one) => this.unsubscribe(one)));
    return removed.length > 0 ? html.join(removed) : this.t("recovered");
  }

  /** Reads a feed, posts what is new, and sets the next check. Gives how many were posted, or why it failed. */
  async check(mx: Mx, _id: string, roomId: string): Promise<number | Failure> {
    const before = await this.subscriptions.findOne({ _id });
    if (!before) return 0;
    // Set first, so that the checks go on even if this one is cut short.
    await this.schedule(_id, waitMs(this.intervalMs, before.trouble));
    const result = await download(before.source);
    // False if the feed has been removed meanwhile.
    const save = async ($set: Partial<Subscription>): Promise<boolean> =>
      (await this.subscriptions.updateOne({ _id }, { $set })).matched > 0;

    if (result && "failure" in result) {
      const trouble = { ...result.failure, count: (before.trouble?.count ?? 0) + 1 };
      if (!(await save({ trouble }))) return trouble;
      if (trouble.reason === "gone") await utils.cancelTimer(_id);
      else await this.schedule(_id, waitMs(this.intervalMs, trouble));
      // An outage fails many feeds at about the same time, and the wait gathers them into one message.
      if (isLasting(trouble) && !before.isReported)
        await utils.setTimer(this.report, { id: `report ${before.room}`, after: "15m" });
      return trouble;
    }

    const { changes, entries = [] } = result ? compare(result, before) : {};
    if (!(await save({ ...changes, trouble: null, isReported: false }))) return 0;
    if (before.trouble) await this.schedule(_id, this.intervalMs);
    const wanted = entries.filter(filterOf(before));
    await this.post(mx, roomId, { ...before, ...changes }, wanted);
    return wanted.length;
  }

  private async post(mx: Mx, roomId: string, subscription: Subscription, entries: Entry[]): Promise<void> {
    const options = { roomId, kind: subscription.notifies ? "text" : "notice", long: "truncate" } as const;
    if (entries.length > config.get("burst")) {
      const lines = entries.slice(0, LISTED_IN_DIGEST).map((entry) => this.linkTo(entry));
      if (entries.length > lines.length) lines.push(this.t("more", { count: entries.length - lines.length }));
      const values = { feed: subscription.title, count: entries.length };
      const text = this.t("digest", { ...values, entries: lines.map((line) => html`<li>${line}</li>`) });
      await utils.answer(mx, text, options);
    } else
      for (const entry of entries.toReversed())
        await utils.answer(mx, await this.word(mx, subscription, entry), options);
  }

  get intervalMs(): number {
    return config.get("minutes") * 60_000;
  }

  private schedule(id: string, afterMs: number): Promise<string> {
    return utils.setTimer(this.due, { id, after: afterMs / 1000 });
  }

  async inRoom(roomId: string): Promise<Subscription[]> {
    const filter = { room: await utils.roomKey(roomId) };
    return (await this.subscriptions.find(filter, { sort: { number: 1 }, projection: { seen: 0 } })) as Subscription[];
  }

  async subscribe(roomId: string, known: Known, firstCheckMs: number): Promise<Subscription> {
    const room = await utils.roomKey(roomId);
    const number = await this.db.increment(`last number ${room}`);
    const start = { addedAt: Date.now(), trouble: null, isReported: false };
    const subscription = { _id: `${room} ${number}`, room, number, ...start, ...known };
    await this.subscriptions.insertOne(subscription);
    await this.schedule(subscription._id, firstCheckMs);
    return subscription;
  }

  async unsubscribe({ _id, title }: Subscription): Promise<Text> {
    await this.subscriptions.deleteOne({ _id });
    await utils.cancelTimer(_id);
    return this.t("removed", { title });
  }
}
