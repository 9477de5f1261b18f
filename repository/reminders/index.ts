import type { EmojiCallbackContext, MessageEvent, Mx, Text, Timer } from "keymoji";
import { EmojiButton, EmojiKeyBoard, html, loader, UsageError, utils } from "keymoji";
import * as z from "zod";
import { nextTime, shortestGap } from "./repeat.ts";
import { type Request, RequestError, readRequest } from "./request.ts";
import { strings } from "./strings.ts";

export const Meta = {
  name: "Reminders",
  description: "Reminds you, once or on a schedule: tomorrow 9am, every weekday at 9",
  version: "2.0.0",
  tags: ["tools", "time"],
  dependencies: ["chrono-node@^2.10", "croner@^11", "luxon@^3.7", "parse-duration@^2.1"],
};

const LONGEST_TEXT = 1000;
const MOST_PINGED = 50;
const MINUTE = 60_000;
const ROOM = "@room";

/** The data of a timer, whose id is the room's key, its author and an event's id. Version 1 stored only the text. */
interface Reminder {
  text: string;
  /** The address of the message that it is about. */
  link?: string;
  repeat?: Request["repeat"];
  /** Whom it pings besides its followers. The default is its author. */
  pings?: "room" | "nobody";
}

/** A reminder that has been sent. */
interface Sent extends Pick<Reminder, "text" | "link"> {
  users: string[];
  /** What each has done about it: the time until which they snoozed it, or `null` for done. */
  answers: Record<string, { name: string; until: string | null }>;
}

type Waiting = Reminder & { id: string; dueAt: number };

const toReminder = (data: Reminder | string): Reminder => (typeof data === "string" ? { text: data } : data);
const authorOf = (id: string): string => id.split(" ")[1] ?? "";
const pill = async (user: string): Promise<Text> =>
  user === ROOM ? ROOM : utils.mention(user, await utils.displayName(user));

function describeWait(ms: number): string {
  if (ms < 55_000) return `${Math.max(1, Math.round(ms / 1000))}s`;
  const minutes = Math.round(ms / MINUTE);
  const parts = { d: Math.floor(minutes / 1440), h: Math.floor(minutes / 60) % 24, m: minutes % 60 };
  return Object.entries(parts)
    .flatMap(([unit, count]) => (count > 0 ? `${count}${unit}` : []))
    .join(" ");
}

function describeTime({ format }: Mx, at: number): string {
  const year = at - Date.now() > 300 * 1440 * MINUTE ? ({ year: "numeric" } as const) : {};
  const day = { weekday: "short", month: "short", day: "numeric", ...year } as const;
  return format.dateTime(at, { ...day, hour: "numeric", minute: "2-digit", timeZoneName: "short" });
}

export class RemindersModule extends loader.Module {
  strings = strings;

  config = loader.config({
    hour: { schema: z.int().min(0).max(23), default: 9, description: "The hour of a day that is given with no time" },
    snooze: { schema: z.int().min(1).max(1440), default: 10, description: "For how many minutes 💤 snoozes" },
    buttons: { schema: z.boolean(), default: true, description: "Whether reminders have buttons" },
    others: { schema: z.boolean(), default: true, description: "Whether members may remind one another" },
    most: { schema: z.int().min(1).max(200), default: 20, description: "How many reminders a user may have in a room" },
    shortestRepeat: { schema: z.int().min(1), default: 5, description: "The fewest minutes between repeats" },
  });

  /** Those who tapped 🙋, or for whom someone else set the reminder. */
  followers = this.db.collection<{ id: string; user: string }>("followers", {
    indexes: [{ field: "id" }, { field: "user" }],
  });

  @loader.command({
    help: "Set a reminder, as in: remind tomorrow 9am tea",
    usage: "[users] <when> <text>",
    aliases: ["remindme"],
    allowedFor: "everyone",
  })
  async remind(mx: Mx, event: MessageEvent): Promise<void> {
    const { users, rest } = addresseesOf(event);
    if (rest.startsWith(`${ROOM} `)) throw new UsageError(this.tPlain("useEveryone", { prefix: mx.prefix }));
    if (users.some((user) => user !== event.sender) && !this.config.get("others"))
      throw new UsageError(this.tPlain("notOthers"));
    if (users.length > MOST_PINGED) throw new UsageError(this.tPlain("tooManyUsers", { most: MOST_PINGED }));
    await this.set(mx, event, rest, users);
  }

  @loader.command({
    name: "remind everyone",
    help: "Remind the whole room",
    usage: "<when> <text>",
    allowedFor: "room_admins",
  })
  async remindRoom(mx: Mx, event: MessageEvent): Promise<void> {
    await this.set(mx, event, event.args, [ROOM]);
  }

  @loader.command({ help: "List your reminders in this room", aliases: ["remind list"], allowedFor: "everyone" })
  async reminders(_mx: Mx, event: MessageEvent): Promise<Text> {
    return (await this.list(await this.ownOf(event), event.sender)) ?? this.t("none");
  }

  @loader.command({ name: "reminders all", help: "List everyone's reminders in this room", allowedFor: "room_admins" })
  async all(_mx: Mx, event: MessageEvent): Promise<Text> {
    return (await this.list(await this.inRoom(event.roomId), event.sender)) ?? this.t("noneInRoom");
  }

  @loader.command({
    help: "Drop a reminder, by its number in the list",
    usage: "<number>",
    aliases: ["remind cancel"],
    allowedFor: "everyone",
  })
  async forget(_mx: Mx, event: MessageEvent): Promise<Text> {
    const reminder = (await this.ownOf(event))[Number(event.args) - 1];
    if (!reminder) throw new UsageError(this.tPlain("noNumber"));
    await (authorOf(reminder.id) === event.sender ? this.cancel(reminder.id) : this.unfollow(reminder, event.sender));
    return this.t("forgotten", { text: reminder.text });
  }

  @loader.command({
    name: "reminders drop",
    help: "Drop anyone's reminder, by its number among all",
    usage: "<number>",
    allowedFor: "room_admins",
  })
  async drop(_mx: Mx, event: MessageEvent): Promise<Text> {
    const reminder = (await this.inRoom(event.roomId))[Number(event.args) - 1];
    if (!reminder) throw new UsageError(this.tPlain("noNumberInRoom"));
    await this.cancel(reminder.id);
    return this.t("forgotten", { text: reminder.text });
  }

  @loader.callback()
  async pressedWaiting(ctx: EmojiCallbackContext<string, { id: string }>): Promise<Text | undefined> {
    const { sender: user, gesture, data } = ctx;
    const reminder = (await this.waiting(data.id)).find(({ id }) => id === data.id);
    if (!reminder) return void (await ctx.close());
    if (ctx.payload === "cancel" && user === authorOf(data.id)) {
      await this.cancel(data.id);
      await ctx.close();
      return void (await ctx.edit(this.t("forgotten", { text: reminder.text })));
    }
    // A reaction shows by itself who has joined. A typed press leaves none, nor does one on the bot's own account.
    const isSeen = gesture !== "text" && user !== ctx.mx.userId;
    const follows = (await this.followers.count({ _id: `${data.id} ${user}` })) > 0;
    const joins = ctx.payload === "join" && (isSeen ? gesture === "add" : !follows);
    if (joins && (await this.followers.count({ id: data.id })) >= MOST_PINGED)
      return this.t("tooManyUsers", { most: MOST_PINGED });
    if (joins) await this.follow(data.id, user);
    else if (follows) await this.unfollow(reminder, user);
    else return undefined;
    return isSeen && ctx.payload === "join" ? undefined : this.t(joins ? "joined" : "left");
  }

  @loader.timer()
  async due(mx: Mx, timer: Timer<Reminder | string>): Promise<void> {
    const { timerId: id, dueAt } = timer;
    // During an upgrade the bot may be in only one of the two rooms.
    const rooms = [timer.roomId, await utils.currentRoom(timer.roomId)];
    if (!(await Promise.all(rooms.map(utils.isJoined))).includes(true)) return this.cancel(id);
    const { repeat, pings, ...about } = toReminder(timer.data);
    // Counting from now skips the times that were missed while the bot was down.
    const at = repeat && nextTime(repeat, Math.max(Date.now(), dueAt));
    if (at) await utils.setTimer(this.due, { id, at, data: timer.data });
    const followers = (await this.followers.find({ id }, { sort: { user: 1 } })).map(({ user }) => user);
    if (!at) await this.followers.deleteMany({ id });
    const users = pings === "room" ? [ROOM] : [...new Set([...(pings ? [] : [authorOf(id)]), ...followers])];
    const late = Date.now() - dueAt > 5 * MINUTE ? describeTime(mx, dueAt) : undefined;
    const data: Sent = { ...about, users, answers: {} };
    const snooze = new EmojiButton({
      emoji: "💤",
      data: "snooze",
      label: this.tPlain("snooze", { minutes: this.config.get("snooze") }),
    });
    const done = new EmojiButton({ emoji: "✅", data: "done", label: this.tPlain("done") });
    const allowedSenders = pings === "room" ? "everyone" : users;
    const keyboard = new EmojiKeyBoard({ rows: [[snooze, done]], callback: this.pressedSent, allowedSenders, data });
    const replyMarkup = this.config.get("buttons") ? keyboard : undefined;
    await utils.answer(mx, await this.showSent(data, late), { event: timer, mentions: users, replyMarkup });
  }

  @loader.callback()
  async pressedSent(ctx: EmojiCallbackContext<string, Sent>): Promise<void> {
    const { sender, data, mx } = ctx;
    const { users, answers, ...about } = data;
    const id = `${await utils.roomKey(ctx.roomId)} ${sender} ${ctx.messageId}`;
    const at = ctx.payload === "snooze" ? Date.now() + this.config.get("snooze") * MINUTE : undefined;
    await (at ? utils.setTimer(this.due, { id, at, data: about }) : utils.cancelTimer(id));
    answers[sender] = { name: await utils.displayName(sender), until: at ? mx.format.time(at) : null };
    // Whoever does a room's chore does it for all.
    if (users.every((user) => (user === ROOM ? !at : user in answers))) await ctx.close();
    await ctx.edit(await this.showSent(data));
  }

  private async set(mx: Mx, event: MessageEvent, typed: string, users: string[]): Promise<void> {
    const { at, repeat, isLocal, text } = this.read(mx, typed);
    const about = await this.subjectOf(mx, event, text);
    const prefix = `${await utils.roomKey(event.roomId)} ${event.sender} `;
    const [id, most] = [prefix + event.id, this.config.get("most")];
    if ((await utils.listTimers(prefix)).length >= most) throw new UsageError(this.tPlain("tooMany", { count: most }));
    const pings = users.includes(ROOM) ? "room" : users.includes(event.sender) ? undefined : "nobody";
    for (const user of users) if (user !== event.sender && user !== ROOM) await this.follow(id, user);
    await utils.setTimer(this.due, { id, at, data: { ...about, ...(repeat && { repeat }), ...(pings && { pings }) } });

    const nameOf = (user: string): string | Promise<string> =>
      user === ROOM ? this.tPlain("room") : user === event.sender ? this.tPlain("you") : utils.displayName(user);
    const confirmation = this.t("set", {
      who: mx.format.list(await Promise.all(users.map(nameOf))),
      wait: describeWait(at - Date.now()),
      when: describeTime(mx, at),
      repeat: repeat && this.t("repeat", { words: repeat.words }),
      text: about.text,
      hint: isLocal && mx.timeZone === "UTC" ? await this.zoneHint(mx, event.sender) : "",
    });
    const join = new EmojiButton({ emoji: "🙋", data: "join", label: this.tPlain("meToo") });
    const cancel = new EmojiButton({ emoji: "🗑️", data: "cancel", label: this.tPlain("cancel"), confirms: true });
    const keyboard = new EmojiKeyBoard({
      rows: [pings === "room" || (await utils.isDirect(event.roomId)) ? [cancel] : [join, cancel]],
      callback: this.pressedWaiting,
      allowedSenders: "everyone",
      removeClicked: false,
      data: { id },
    });
    await event.reply(confirmation, { replyMarkup: this.config.get("buttons") ? keyboard : undefined });
  }

  private read({ timeZone: zone, language }: Mx, typed: string): Request {
    // The words about time come on top of the text.
    if (typed.length > 2 * LONGEST_TEXT) throw new UsageError(this.tPlain("tooLong", { most: LONGEST_TEXT }));
    try {
      const request = readRequest(typed, { now: Date.now(), zone, language, hour: this.config.get("hour") });
      const minutes = this.config.get("shortestRepeat");
      if (request.repeat && shortestGap(request.repeat, request.at) < minutes * MINUTE)
        throw new UsageError(this.tPlain("tooOften", { minutes }));
      if (request.text.length > LONGEST_TEXT) throw new UsageError(this.tPlain("tooLong", { most: LONGEST_TEXT }));
      return request;
    } catch (error) {
      throw error instanceof RequestError ? new UsageError(this.tPlain(error.reason, { word: error.word })) : error;
    }
  }

  /** A command that replies to a message is about that message, and needs no text of its own. */
  private async subjectOf(mx: Mx, event: MessageEvent, text: string): Promise<Reminder> {
    const { roomId, replyToId } = event;
    if (!replyToId && !text) throw new UsageError(this.tPlain("noText"));
    if (!replyToId) return { text };
    const link = `https://matrix.to/#/${encodeURIComponent(roomId)}/${encodeURIComponent(replyToId)}`;
    const source = text ? undefined : await utils.repliedTo(event);
    const [line = ""] = source?.body.split("\n") ?? [];
    const quoted = source?.sender === mx.userId ? line.replace(/^⏰ .*?: /, "") : line;
    return { text: text || [...quoted].slice(0, 200).join("") || this.tPlain("thisMessage"), link };
  }

  /** UTC is what a user has who has set no zone, so each is told once. */
  private async zoneHint({ prefix }: Mx, user: string): Promise<Text> {
    return (await this.db.compareAndSet(`told ${user}`, undefined, true)) ? this.t("zoneHint", { prefix }) : "";
  }

  private async showSent({ text, link, users, answers }: Sent, late?: string): Promise<Text> {
    const head = this.t("due", {
      who: html.join(await Promise.all(users.map(pill)), ", "),
      text: link ? this.t("about", { text, link }) : text,
      late: late && this.t("late", { when: late }),
    });
    const lines = Object.values(answers).map(({ name, until }) =>
      this.t(until ? "snoozed" : "finished", { name, time: until }),
    );
    return html.join([head, ...lines]);
  }

  private async list(reminders: Waiting[], reader: string): Promise<Text | undefined> {
    const lines = reminders.map(async ({ id, text, dueAt, repeat }, index) =>
      this.t("line", {
        number: index + 1,
        text,
        wait: describeWait(dueAt - Date.now()),
        repeat: repeat && this.t("lineRepeat", { words: repeat.words }),
        by: authorOf(id) === reader ? "" : this.t("by", { name: await utils.displayName(authorOf(id)) }),
      }),
    );
    return lines.length > 0 ? html.join(await Promise.all(lines)) : undefined;
  }

  private async waiting(prefix: string): Promise<Waiting[]> {
    const timers = await utils.listTimers<Reminder | string>(prefix);
    return timers.map(({ id, dueAt, data }) => ({ ...toReminder(data), id, dueAt }));
  }

  private async inRoom(roomId: string): Promise<Waiting[]> {
    return this.waiting(`${await utils.roomKey(roomId)} `);
  }

  /** Those that the sender has set or follows. */
  private async ownOf({ roomId, sender }: MessageEvent): Promise<Waiting[]> {
    const followed = new Set((await this.followers.find({ user: sender })).map(({ id }) => id));
    return (await this.inRoom(roomId)).filter(({ id }) => authorOf(id) === sender || followed.has(id));
  }

  private async follow(id: string, user: string): Promise<void> {
    await this.followers.replaceOne({ _id: `${id} ${user}` }, { id, user }, { upsert: true });
  }

  private async unfollow({ id, pings }: Waiting, user: string): Promise<void> {
    await this.followers.deleteOne({ _id: `${id} ${user}` });
    if (pings === "nobody" && (await this.followers.count({ id })) === 0) await utils.cancelTimer(id);
  }

  private async cancel(id: string): Promise<void> {
    await utils.cancelTimer(id);
    await this.followers.deleteMany({ id });
  }
}

/** The users with whom a command begins, as pills, ids or "me". With none, it is for its sender. */
function addresseesOf(event: MessageEvent): { users: string[]; rest: string } {
  const pills = utils.pills(event).filter(({ id }) => id.startsWith("@"));
  const users = new Set<string>();
  let [at, end] = [0, 0];
  for (;;) {
    const [word = ""] = /^(?:me\b|@[^\s:]+:[^\s,]*[^\s,:])/i.exec(event.args.slice(at)) ?? [];
    const found = pills.find(({ start }) => start === at) ?? (word && { id: word, end: at + word.length });
    if (!found) break;
    users.add(found.id.startsWith("@") ? found.id : event.sender);
    end = found.end + (/^[:,]?\s*/.exec(event.args.slice(found.end))?.[0].length ?? 0);
    at = end + (/^and\s+/i.exec(event.args.slice(end))?.[0].length ?? 0);
  }
  return { users: users.size > 0 ? [...users] : [event.sender], rest: event.args.slice(end) };
}
