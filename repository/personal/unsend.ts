import { confirmation, html, loader, type MessageEvent, type Mx, type Timer, utils } from "keymoji";
import * as z from "zod";
import { OWN_ACCOUNT, Part } from "./part.ts";

const PAGE = 500;
const MOST_READ = 5000;
// One run of a handler may send only so much.
const DELETED_IN_ONE_RUN = 20;

const howMany = z.string().regex(/^(all|[1-9]\d{0,3})?$/i, "give a number of messages, or all");

type Question = { ids: string[]; since: string; oldest: string; isCut: boolean };

/** Deleting the person's own messages. */
export class Unsend extends Part {
  @loader.command({
    ...OWN_ACCOUNT,
    help: "Delete your latest messages here, or yours from the one that you reply to",
    usage: "[count or all]",
    args: howMany,
  })
  async unsend(mx: Mx, event: MessageEvent, typed: string) {
    const count = Number(typed) || (typed || event.replyToId ? MOST_READ : 1);
    const from = event.replyToId && (await utils.getEvent(event.roomId, event.replyToId));
    if (event.replyToId && !from) return this.t("unreadable");
    const own: MessageEvent[] = [];
    let [read, before, isDone] = [0, event.id, false];
    while (!isDone && read < MOST_READ) {
      const page = await utils.history(event.roomId, { limit: Math.min(PAGE, 50 + count + read), before });
      isDone = page.length === 0;
      for (const message of page.reverse()) {
        isDone ||= own.length === count || (!!from && message.timestamp < from.timestamp);
        if (isDone) break;
        if (message.sender === mx.userId && !message.isFromBot) own.push(message);
        [read, before, isDone] = [read + 1, message.id, message.id === event.replyToId];
      }
    }
    const oldest = own.at(-1);
    if (!oldest) return this.t("nothingToUnsend", { count: read });
    await this.question.open(event, {
      ids: own.map(({ id }) => id),
      since: mx.format.dateTime(oldest.timestamp),
      oldest: oldest.body.slice(0, 80),
      isCut: !isDone,
    });
  }

  private readonly question = confirmation<Question>("unsend", {
    title: ({ ids, since, oldest, isCut }) =>
      html.join([
        this.t("unsend", { count: ids.length, since, oldest }),
        ...(isCut ? [this.t("unsendCut", { count: MOST_READ })] : []),
      ]),
    destructive: true,
    allowedSenders: "owner",
    ttl: "10m",
    confirm: async ({ params: { ids } }) => {
      await utils.setTimer(this.deleteSome, { after: 0, data: ids });
      return this.t("unsending", { count: ids.length });
    },
  });

  @loader.timer()
  async deleteSome(_mx: Mx, { roomId, data: ids }: Timer<string[]>) {
    for (const id of ids.splice(0, DELETED_IN_ONE_RUN)) await utils.redact(roomId, id);
    if (ids.length > 0) await utils.setTimer(this.deleteSome, { after: 0, data: ids });
  }
}
