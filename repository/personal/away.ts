import { html, loader, type MessageEvent, type Mx, utils } from "keymoji";
import * as z from "zod";
import { config, isAloneIn, OWN_ACCOUNT, Part } from "./part.ts";

type Absence = { since: number; reason: string };
type Caller = { name: string; link: string; at: number; isTold?: boolean };

const MOST_LISTED = 50;

function mentions({ content, body }: MessageEvent, userId: string): boolean {
  const { user_ids: named } = Object(content["m.mentions"]);
  if ("m.mentions" in content) return Array.isArray(named) && named.includes(userId);
  // Older clients send only the pill.
  const text = `${body} ${content.formatted_body ?? ""}`;
  return text.includes(userId) || text.includes(encodeURIComponent(userId));
}

/** Away replies. They are notices, which no bot answers and no watcher sees, so two of them cannot loop. */
export class Away extends Part {
  private readonly callers = this.db.collection<Caller>("callers");

  @loader.command({
    ...OWN_ACCOUNT,
    help: "Answer for you until you are back: away at lunch",
    usage: "[reason]",
    args: z.string().max(500),
  })
  async away(_mx: Mx, event: MessageEvent, reason: string) {
    const earlier = await this.db.get<Absence>("absence");
    if (!earlier) await this.callers.deleteMany({});
    await this.db.set("absence", { since: earlier?.since ?? event.timestamp, reason });
    return this.t(reason ? "awayFor" : "away", { reason });
  }

  @loader.command({ ...OWN_ACCOUNT, help: "Stop the away replies, and see who wrote" })
  async back(mx: Mx, { roomId }: MessageEvent) {
    const wasAway = await this.db.delete("absence");
    const count = await this.callers.count();
    if (count === 0) return this.t(wasAway ? "back" : "notAway");
    const head = this.t("backTo", { count });
    // Who writes to you is nobody else's business.
    if (!(await isAloneIn(roomId))) return html`${head} ${this.t("inPrivate", { command: `${mx.prefix}back` })}`;
    const callers = await this.callers.find({}, { sort: { at: 1 }, limit: MOST_LISTED });
    return html.join([
      head,
      ...callers.map((caller) => this.t("caller", { ...caller, when: mx.format.relative(caller.at) })),
    ]);
  }

  @loader.watcher(() => true)
  async overhear(mx: Mx, event: MessageEvent) {
    const { id, roomId, sender, timestamp: at } = event;
    const absence = await this.db.get<Absence>("absence");
    if (!absence || at < absence.since) return;
    if (sender === mx.userId) return void (config.get("endsOnMessage") && (await this.db.delete("absence")));
    const isDirect = await utils.isDirect(roomId);
    if (!isDirect && !mentions(event, mx.userId)) return;
    const link = `https://matrix.to/#/${encodeURIComponent(roomId)}/${encodeURIComponent(id)}`;
    const name = await utils.displayName(sender);
    await this.callers.updateOne({ _id: sender }, { $setOnInsert: { name, link, at } }, { upsert: true });
    const replies = config.get("replies");
    if (replies === "off" || (replies === "direct" && !isDirect)) return;
    if (await this.callers.findOne({ _id: sender, isTold: true })) return;
    // A group has read the reply that the last person got.
    if (!isDirect && !(await this.db.compareAndSet(`told ${roomId} ${absence.since}`, undefined, true, { ttl: "10m" })))
      return;
    const { modified } = await this.callers.updateOne({ _id: sender }, { $set: { isTold: true } });
    const since = mx.format.dateTime(absence.since, { dateStyle: "medium", timeStyle: "long" });
    if (modified > 0) return this.t(absence.reason ? "replyFor" : "reply", { since, reason: absence.reason });
  }
}
