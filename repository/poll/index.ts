import type { Context, EmojiCallbackContext, MessageEvent, Mx, Text, Timer, Typed } from "keymoji";
import { before, EmojiButton, EmojiKeyBoard, html, loader, service, UsageError, utils } from "keymoji";
import * as z from "zod";
import { type Ballots, cast, countOf, staleTapsOn, type Tap } from "./ballots.ts";
import { FlagError, type Flags, readFlags } from "./flags.ts";

export const Meta = {
  name: "Poll",
  description: "Polls counted live, with several choices, a deadline or hidden results",
  version: "2.0.0",
  tags: ["tools", "voting"],
  permissions: ["send:events"],
  dependencies: ["chrono-node@^2.10", "luxon@^3.7"],
};

const KEYS = ["1️⃣", "2️⃣", "3️⃣", "4️⃣", "5️⃣", "6️⃣", "7️⃣", "8️⃣", "9️⃣", "🔟"];
const END = -1;
const DEADLINE: Intl.DateTimeFormatOptions = {
  weekday: "short",
  month: "short",
  day: "numeric",
  hour: "numeric",
  minute: "2-digit",
  timeZoneName: "short",
};

// A poll must fit one message, which is edited at each vote.
const line = z.string().max(200);
const args = z.object({ question: line, options: z.array(line).min(2).max(KEYS.length) });

interface Poll extends Ballots {
  question: string;
  options: string[];
  author: string;
  most: number;
  hidden?: boolean;
  native?: boolean;
  /** The deadline in its author's time zone, so that it does not change with each voter's. */
  ends?: string;
  roomId: string;
  messageId?: string;
  startedAt: number;
}

/** Version 1 kept the whole poll in its keyboard. */
type FirstPoll = Pick<Poll, "question" | "options" | "author"> & {
  votes: Record<string, number>;
  taps?: Poll["taps"];
};

type Press = EmojiCallbackContext<number, { id: string } | FirstPoll>;

const flags = service<Flags>("flags");

export class PollModule extends loader.Module {
  strings = {
    open: "📊 <b>{question}</b>\n{lines}\n{notes}🏁 ends the poll, for its author.",
    ended: "📊 <b>{question}</b> (ended)\n{lines}",
    line: "{key} {option}: <b>{votes}</b>{bar}{moved}",
    hiddenLine: "{key} {option}",
    moved: { one: " (1 tap is from a changed vote)", other: " ({count} taps are from changed votes)" },
    any: "Choose as many as you like.",
    several: "Choose up to {count}.",
    hidden: {
      one: "The results come at the end. 1 person has voted.",
      other: "The results come at the end. {count} people have voted.",
    },
    ends: "It ends on {ends}.",
    nativeEnds: "{question} (until {ends})",
    nativeEnded: "The poll has ended: {question}",
    won: {
      one: "📊 <b>{question}</b> {winners} won, with 1 vote.",
      other: "📊 <b>{question}</b> {winners} won, with {count} votes.",
    },
    tied: {
      one: "📊 <b>{question}</b> {winners} tied, with 1 vote each.",
      other: "📊 <b>{question}</b> {winners} tied, with {count} votes each.",
    },
    nobody: "📊 <b>{question}</b> Nobody voted.",
    noPoll: "You have no open poll here.",
    notYours: "That is no open poll of yours.",
    unknownFlag:
      "There is no --{flag}. There are --multi, --choices, --for, --until, --hidden, --native and --reactions.",
    noChoices: "Say how many options each voter may choose, as in --choices 2.",
    noDeadline: "Say when the poll ends, as in --for 2h or --until friday 5pm.",
    past: "That deadline has passed.",
  };

  config = loader.config({
    native: { schema: z.boolean(), default: false, description: "Whether polls are native, unless told --reactions" },
    hours: {
      schema: z.number().min(0).max(10_000),
      default: 0,
      description: "How many hours a poll with no deadline lasts. 0 is until it is ended",
    },
  });

  polls = this.db.collection<Poll>("polls", { indexes: [{ field: "roomId" }, { field: "messageId" }] });
  middleware = loader.use(before((ctx) => this.takeFlags(ctx)));

  @loader.command({
    help: "Start a poll, as in: poll Where do we eat? Pizza, Thai place",
    usage: "[--multi] [--choices 2] [--for 2h] [--until friday] [--hidden] [--native] <question> <options…>",
    args,
    allowedFor: "everyone",
  })
  async poll(mx: Mx, event: MessageEvent, { question, options }: z.output<typeof args>): Promise<void> {
    const { id, roomId, sender: author } = event;
    const startedAt = Date.now();
    const usualEnd = this.config.get("hours") > 0 ? startedAt + this.config.get("hours") * 3_600_000 : undefined;
    const { most = 1, hidden = false, native = this.config.get("native"), endsAt = usualEnd } = mx.get(flags);
    const poll: Poll = {
      ...{ question, options, author, roomId, startedAt, hidden, native, votes: {}, taps: {} },
      most: Math.min(most, options.length),
      ...(endsAt && { ends: mx.format.dateTime(endsAt, DEADLINE) }),
    };
    await this.polls.insertOne({ ...poll, _id: id });
    const messageId = await (native ? this.sendNative(event, poll) : this.send(event, poll, endsAt));
    await this.polls.updateOne({ _id: id }, { $set: { messageId } });
    if (endsAt) await utils.setTimer(this.deadline, { id, at: Math.round(endsAt) });
  }

  @loader.callback()
  async vote(ctx: Press): Promise<void> {
    const id = await this.idOf(ctx);
    const poll = await this.polls.findOne({ _id: id });
    if (!poll) return ctx.close();
    if (ctx.payload === END) {
      if (ctx.sender === poll.author) await this.end(ctx.mx, id, ctx.roomId);
      return;
    }
    const ballots = cast(poll, tapOf(ctx, poll), poll.most);
    const { matched } = await this.polls.updateOne({ _id: id }, { $set: { ...ballots } });
    const text = this.showOpen({ ...poll, ...ballots });
    // The deadline may have come since the poll was read.
    if (matched > 0 && String(text) !== String(this.showOpen(poll))) await ctx.edit(text);
  }

  @loader.command({ help: "End your latest poll here, or the one that you reply to", allowedFor: "everyone" })
  async endpoll(mx: Mx, event: MessageEvent): Promise<Text | undefined> {
    const { roomId, sender: author, replyToId } = event;
    const filter = { roomId, author, ...(replyToId && { messageId: replyToId }) };
    const [poll] = await this.polls.find(filter, { sort: { startedAt: -1 }, limit: 1 });
    if (!poll) throw new UsageError(this.tPlain(replyToId ? "notYours" : "noPoll"));
    return this.end(mx, poll._id, roomId);
  }

  @loader.timer()
  deadline(mx: Mx, { timerId, roomId }: Timer): Promise<Text | undefined> {
    return this.end(mx, timerId, roomId);
  }

  @loader.on("m.room.redaction")
  async deleted(_mx: Mx, { roomId, content }: MessageEvent & Typed<"m.room.redaction">): Promise<void> {
    if (content.redacts) await this.polls.deleteOne({ messageId: content.redacts, roomId });
  }

  /** Leaves only the question and the options for the schema to read. */
  private takeFlags(ctx: Context): void {
    if (ctx.handler.name !== "poll" || !ctx.event) return;
    try {
      const read = readFlags(ctx.event.args, { now: Date.now(), timeZone: ctx.mx.timeZone, language: ctx.mx.language });
      ctx.provide(flags, read.flags);
      ctx.event = { ...ctx.event, args: read.rest };
    } catch (error) {
      throw error instanceof FlagError ? new UsageError(this.tPlain(error.reason, { flag: error.flag })) : error;
    }
  }

  private send(event: MessageEvent, poll: Poll, endsAt: number | undefined): Promise<string> {
    const choices = KEYS.slice(0, poll.options.length).map((emoji, index) => new EmojiButton({ emoji, data: index }));
    const replyMarkup = new EmojiKeyBoard<number, Press["data"]>({
      rows: [choices, [new EmojiButton({ emoji: "🏁", data: END, confirms: true })]],
      callback: this.vote,
      allowedSenders: "everyone",
      // A reaction that stays shows its voter what they chose, but would give hidden results away.
      removeClicked: poll.hidden || (poll.most === 1 && "earlier"),
      // After downtime, this tells the taps that came in time from those that did not.
      ttl: endsAt && Math.max(1, (endsAt - Date.now()) / 1000),
      data: { id: event.id },
    });
    return event.reply(this.showOpen(poll), { replyMarkup });
  }

  private sendNative(
    { roomId, threadId }: MessageEvent,
    { question, ends, options, most, hidden = false }: Poll,
  ): Promise<string> {
    return utils.startPoll(roomId, {
      question: ends ? this.tPlain("nativeEnds", { question, ends }) : question,
      answers: options,
      maxChoices: most,
      hidesResults: hidden,
      threadId,
    });
  }

  /** Moves a poll of version 1 into the collection, at its first press. */
  private async idOf(ctx: Press): Promise<string> {
    const { data, roomId, messageId } = ctx;
    if ("id" in data) return data.id;
    const votes = Object.fromEntries(Object.entries(data.votes).map(([voter, option]) => [voter, [option]]));
    await this.polls.insertOne({ taps: {}, ...data, votes, most: 1, roomId, messageId, startedAt: 0, _id: messageId });
    ctx.data = { id: messageId };
    return messageId;
  }

  /** Ends a poll that is still open, and gives its outcome unless clients show that themselves. */
  private async end(mx: Mx, id: string, roomId: string): Promise<Text | undefined> {
    const poll = await this.polls.findOne({ _id: id });
    if (!poll?.messageId || !(await this.polls.deleteOne({ _id: id }))) return undefined;
    const { question, options, messageId, native } = poll;
    await utils.cancelTimer(id);
    // After an upgrade the deadline falls in the new room, while the poll's message has stayed in the old one.
    if (poll.roomId === roomId && native) {
      await utils.endPoll(roomId, messageId, this.tPlain("nativeEnded", { question }));
    } else if (poll.roomId === roomId) {
      await utils.closeKeyboard(roomId, messageId);
      await utils.answer(mx, this.t("ended", { question, lines: this.lines(poll) }), { roomId, editId: messageId });
    }
    if (native) return undefined;
    const count = Math.max(...options.map((_, index) => countOf(poll, index)));
    const winners = options.filter((_, index) => countOf(poll, index) === count);
    const outcome = count === 0 ? "nobody" : winners.length > 1 ? "tied" : "won";
    return this.t(outcome, { question, count, winners: mx.format.list(winners) });
  }

  private showOpen(poll: Poll): Text {
    const { question, options, most, hidden, ends, votes } = poll;
    const notes = [
      most > 1 && this.t(most < options.length ? "several" : "any", { count: most }),
      hidden && this.t("hidden", { count: Object.keys(votes).length }),
      ends && this.t("ends", { ends }),
    ].flatMap((note) => (note ? html`${note}\n` : []));
    const bare = (option: string, index: number): Text => this.t("hiddenLine", { key: KEYS[index], option });
    return this.t("open", { question, lines: hidden ? html.join(options.map(bare)) : this.lines(poll), notes });
  }

  private lines(poll: Poll): Text {
    const voters = Math.max(1, Object.keys(poll.votes).length);
    const lines = poll.options.map((option, index) => {
      const [votes, stale] = [countOf(poll, index), staleTapsOn(poll, index)];
      const moved = stale > 0 ? this.t("moved", { count: stale }) : "";
      const bar = ` ${"█".repeat(Math.round((10 * votes) / voters))}`.trimEnd();
      return this.t("line", { key: KEYS[index], option, votes, bar, moved });
    });
    return html.join(lines);
  }
}

function tapOf({ sender: voter, payload: option, gesture, tapsStay, mx }: Press, { most, hidden }: Poll): Tap {
  // On the bot's own account every tap is a removal.
  const isOwn = voter === mx.userId;
  const isReaction = gesture !== "text" && !isOwn;
  const stays = isReaction && (tapsStay || (most > 1 && !hidden));
  if (gesture === "remove") return { voter, option, stays, action: isOwn ? "toggle" : "withdraw" };
  return { voter, option, stays, action: most > 1 && !stays ? "toggle" : "choose" };
}
