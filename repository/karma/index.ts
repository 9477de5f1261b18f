import type { MessageEvent, Mx, Reaction, Text, Typed } from "keymoji";
import { EmojiButton, filters, html, loader, oneAtATime, utils } from "keymoji";
import * as z from "zod";
import { type Keys, type Value, valueOfKey, valueOfReply } from "./votes.ts";

export const Meta = {
  name: "Karma",
  description: "Counts 👍 reactions and +1 replies, with a leaderboard for each room",
  version: "1.0.0",
  tags: ["social", "voting"],
};

const LONGEST_LIST = 10;
const emoji = z.array(z.string().min(1).max(100)).max(20);
const whose = z.object({
  user: z
    .string()
    .regex(/^@.+:.+/, "mention someone, or give their user id")
    .optional(),
});
// A vote is read and then written, and a moderator may delete a reaction while its sender adds another.
const use = [oneAtATime()];

/** What one user thinks of one message. */
interface Vote {
  room: string;
  messageId: string;
  author: string;
  /** Their reactions and replies that still stand, oldest first. Only the last counts. */
  casts: { id: string; value: Value }[];
}

interface Score {
  room: string;
  user: string;
  score: number;
}

export class KarmaModule extends loader.Module {
  strings = {
    karma: "{name} has <b>{score}</b> karma (+{up}, −{down}), and is number {rank} here.",
    noKarma: "{name} has no karma here yet.",
    noVotes: "There is nothing to list yet. To vote, react to a message or reply to it with +1.",
    top: "🏆 <b>Most karma</b>\n{lines}",
    bottom: "<b>Least karma</b>\n{lines}",
    best: "🏆 <b>Best messages</b>\n{lines}",
    worst: "<b>Worst messages</b>\n{lines}",
    user: "{rank}. {name}: <b>{score}</b>",
    message: '{rank}. <a href="{link}">A message by {name}</a>: <b>{score}</b>',
    own: "You cannot vote for yourself.",
    confirm: "Delete all of this room's karma?",
    deleted: "This room's karma has been deleted.",
    kept: "The karma stays.",
  };

  config = loader.config({
    up: { schema: emoji, default: ["👍", "❤️", "➕"], description: "The reactions that give a point" },
    down: { schema: emoji, default: ["👎"], description: "The reactions that take one. With none, -1 is off too" },
    confirm: { schema: z.boolean(), default: false, description: "Whether a reply that votes gets a ✅" },
  });

  votes = this.db.collection<Vote>("votes", { indexes: [{ field: "room" }, { field: "casts.id" }] });
  users = this.db.collection<Score & { up: number; down: number }>("users", { indexes: [{ field: "room" }] });
  messages = this.db.collection<Score & { roomId: string }>("messages", { indexes: [{ field: "room" }] });

  @loader.onReaction({ use })
  async reacted(mx: Mx, event: MessageEvent, { key, messageId }: Reaction) {
    const value = valueOfKey(key, this.keys());
    const message = value && (await utils.getEvent(event.roomId, messageId));
    if (message && message.sender !== event.sender && this.takesVotes(mx, message))
      await this.cast(event, message, value);
  }

  @loader.watcher(filters.text.and(filters.reply), { use })
  async replied(mx: Mx, event: MessageEvent) {
    const value = valueOfReply(event.body, this.keys());
    const message = value && (await utils.repliedTo(event));
    if (!message || !this.takesVotes(mx, message)) return;
    if (message.sender === event.sender) return this.t("own");
    await this.cast(event, message, value);
    if (this.config.get("confirm")) await event.react("✅");
  }

  @loader.on("m.room.redaction", { use })
  async takenBack(_mx: Mx, { roomId, content: { redacts } }: MessageEvent & Typed<"m.room.redaction">) {
    const vote = redacts && (await this.votes.findOne({ "casts.id": redacts }));
    if (!vote || vote.room !== (await utils.roomKey(roomId))) return;
    const casts = vote.casts.filter(({ id }) => id !== redacts);
    await this.change(roomId, vote, casts);
  }

  @loader.command({ help: "Show your karma in this room, or someone else's", args: whose, allowedFor: "everyone" })
  async karma(_mx: Mx, event: MessageEvent, { user = event.sender }: z.output<typeof whose>) {
    const [room, name] = [await utils.roomKey(event.roomId), await utils.displayName(user)];
    const own = await this.users.findOne({ _id: `${room} ${user}` });
    if (!own) return this.t("noKarma", { name });
    const rank = 1 + (await this.users.count({ room, score: { $gt: own.score } }));
    return this.t("karma", { ...own, name, rank });
  }

  @loader.command({ name: "karma top", help: "Show who has the most karma", allowedFor: "everyone" })
  top(_mx: Mx, event: MessageEvent) {
    return this.listUsers(event, "top", -1);
  }

  @loader.command({ name: "karma bottom", help: "Show who has the least karma", allowedFor: "everyone" })
  bottom(_mx: Mx, event: MessageEvent) {
    return this.listUsers(event, "bottom", 1);
  }

  @loader.command({ name: "karma best", help: "Show the best-liked messages", allowedFor: "everyone" })
  best(_mx: Mx, event: MessageEvent) {
    return this.listMessages(event, "best", -1);
  }

  @loader.command({ name: "karma worst", help: "Show the least-liked messages", allowedFor: "everyone" })
  worst(_mx: Mx, event: MessageEvent) {
    return this.listMessages(event, "worst", 1);
  }

  @loader.command({ name: "karma reset", help: "Delete this room's karma", allowedFor: "room_admins" })
  async reset(mx: Mx, event: MessageEvent) {
    const rows = [
      [new EmojiButton({ emoji: "✅", data: true, confirms: true }), new EmojiButton({ emoji: "✖️", data: false })],
    ];
    const press = await mx.waitFor("press", { text: this.t("confirm"), rows });
    if (!press?.payload) return this.t("kept");
    const room = await utils.roomKey(event.roomId);
    for (const collection of [this.votes, this.users, this.messages]) await collection.deleteMany({ room });
    return this.t("deleted");
  }

  private keys(): Keys {
    return { up: this.config.get("up"), down: this.config.get("down") };
  }

  /** Leaves out bots' messages, whose reactions are often buttons, and replies that are nothing but a vote. */
  private takesVotes(mx: Mx, { sender, isFromBot, content, replyToId, body }: MessageEvent): boolean {
    const isVote = replyToId && !/\p{L}/u.test(body) && valueOfReply(body, this.keys());
    const isBots = sender === mx.userId ? isFromBot || !mx.isPersonal : content.msgtype === "m.notice";
    return !isBots && !isVote;
  }

  private async cast({ id, roomId, sender }: MessageEvent, message: MessageEvent, value: Value): Promise<void> {
    const [_id, room] = [`${message.id} ${sender}`, await utils.roomKey(roomId)];
    const first = { _id, room, messageId: message.id, author: message.sender, casts: [] };
    const vote = (await this.votes.findOne({ _id })) ?? first;
    await this.change(roomId, vote, [...vote.casts, { id, value }]);
  }

  private async change(roomId: string, vote: Vote & { _id: string }, casts: Vote["casts"]): Promise<void> {
    const { _id, room, messageId, author: user } = vote;
    if (casts.length > 0) await this.votes.replaceOne({ _id }, { ...vote, casts }, { upsert: true });
    else await this.votes.deleteOne({ _id });
    const [was, is] = [vote.casts.at(-1)?.value ?? 0, casts.at(-1)?.value ?? 0];
    if (was === is) return;
    const score = is - was;
    const [up, down] = [Number(is > 0) - Number(was > 0), Number(is < 0) - Number(was < 0)];
    const ofUser = { _id: `${room} ${user}` };
    await this.users.updateOne(ofUser, { $set: { room, user }, $inc: { score, up, down } }, { upsert: true });
    await this.messages.updateOne(
      { _id: messageId },
      { $set: { room, roomId, user }, $inc: { score } },
      { upsert: true },
    );
    if (is === 0) await this.users.deleteOne({ ...ofUser, up: 0, down: 0 });
  }

  private async listUsers(event: MessageEvent, title: "top" | "bottom", order: 1 | -1): Promise<Text> {
    const room = await utils.roomKey(event.roomId);
    return this.list(title, await this.users.find({ room }, { sort: { score: order, user: 1 }, limit: LONGEST_LIST }));
  }

  private async listMessages(event: MessageEvent, title: "best" | "worst", order: 1 | -1): Promise<Text> {
    const filter = { room: await utils.roomKey(event.roomId), score: order < 0 ? { $gt: 0 } : { $lt: 0 } };
    const found = await this.messages.find(filter, { sort: { score: order, user: 1 }, limit: LONGEST_LIST });
    const linkTo = (...ids: string[]): string => `https://matrix.to/#/${ids.map(encodeURIComponent).join("/")}`;
    const rows = found.map((message) => ({ ...message, link: linkTo(message.roomId, message._id) }));
    return this.list(title, rows);
  }

  private async list(title: "top" | "bottom" | "best" | "worst", rows: (Score & { link?: string })[]): Promise<Text> {
    const lines = rows.map(async ({ user, score, link }) => {
      const rank = 1 + rows.findIndex((row) => row.score === score);
      return this.t(link ? "message" : "user", { rank, name: await utils.displayName(user), score, link });
    });
    return rows.length > 0 ? this.t(title, { lines: html.join(await Promise.all(lines)) }) : this.t("noVotes");
  }
}
