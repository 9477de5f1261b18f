import type { EmojiCallbackContext, Html, MessageEvent, Mx, Timer } from "keymoji";
import { EmojiButton, EmojiKeyBoard, html, loader, utils } from "keymoji";
import type { Greetings } from "./greetings.ts";
import { config, GATHER_MS, keyOf, type Member, Part, pill } from "./part.ts";

const THINGS = ["🐱", "🌲", "🚗", "🍎", "🐟", "🔑", "🏠", "🎸", "🌙", "🚲", "🍕", "📕"] as const;
const ACCEPT = "✅";
const CHOICES = 5;
const MOST_ON_A_CARD = 30;

type Answer = (typeof THINGS)[number] | typeof ACCEPT;

interface Newcomer {
  room: string;
  userId: string;
  isMuted: boolean;
  /** The button that lets them in, once they are being asked. */
  answer?: Answer;
  card?: { id: string; roomId: string };
  hasErred?: boolean;
}

const anyOf = <T>(items: readonly T[]): T => items[Math.floor(Math.random() * items.length)] as T;

/** Holds newcomers until they tap a button. A wave shares one card, since each button costs a write. */
export class Gate extends Part {
  private readonly held = this.db.collection<Newcomer>("held", { indexes: ["room"] });

  constructor(private readonly greetings: Greetings) {
    super();
  }

  async holds(member: Member): Promise<boolean> {
    return (await this.held.count({ _id: await keyOf(member) })) > 0;
  }

  async hold(mx: Mx, member: Member): Promise<void> {
    const { roomId, userId } = member;
    const room = await utils.roomKey(roomId);
    const isMuted = config.get("mute") && (await utils.checkPower(roomId, mx.userId, "mute", userId)).isAllowed;
    await this.held.replaceOne({ _id: await keyOf(member) }, { room, userId, isMuted }, { upsert: true });
    await this.inNextWave(this.ask, `ask ${room}`, GATHER_MS);
    if (isMuted) await utils.mute(roomId, userId, { mayReact: true });
  }

  @loader.timer()
  async ask(mx: Mx, { roomId }: Timer<undefined>) {
    const room = await utils.roomKey(roomId);
    const wave = await this.held.find({ room, answer: { $exists: false } }, { limit: MOST_ON_A_CARD });
    if (wave.length === 0) return;
    const choices = new Set<Answer>(config.get("gate") === "emoji" ? [] : [ACCEPT]);
    while (!choices.has(ACCEPT) && choices.size < CHOICES) choices.add(anyOf(THINGS));
    for (const newcomer of wave) {
      newcomer.answer = anyOf([...choices]);
      await this.held.updateOne({ _id: newcomer._id }, { $set: { answer: newcomer.answer } });
    }
    if (wave.length === MOST_ON_A_CARD) await this.inNextWave(this.ask, `ask ${room}`, 0);
    const rows = [[...choices].map((emoji) => new EmojiButton({ emoji, data: emoji }))];
    const replyMarkup = new EmojiKeyBoard({ rows, callback: this.tapped, allowedSenders: "everyone", ttl: "2d" });
    const mentions = wave.map(({ userId }) => userId);
    const card = { roomId, id: await utils.answer(mx, await this.describe(wave), { roomId, replyMarkup, mentions }) };
    // The time runs from now, as the card may have waited for the rate limit.
    const after = config.get("minutes") * 60;
    const stillHeld = { room, userId: { $in: mentions }, answer: { $exists: true } };
    await this.held.updateMany(stillHeld, { $set: { card } });
    for (const { _id, userId } of await this.held.find(stillHeld))
      await utils.setTimer(this.timeIsUp, { id: `deadline ${_id}`, after, data: userId });
    await this.tidy(room, card);
  }

  private async describe(wave: Newcomer[]): Promise<Html> {
    const [rules, minutes] = [config.get("rules"), config.get("minutes")];
    const users = await Promise.all(wave.map(({ userId }) => pill(userId)));
    const tasks = wave.flatMap(({ answer = ACCEPT }, at) =>
      answer === ACCEPT ? [] : this.t("task", { user: users[at], thing: this.t(answer) }),
    );
    const request = this.t(tasks.length === 0 ? "askRules" : rules ? "askBoth" : "askEmoji", {
      users: html.join(users, ", "),
      minutes,
    });
    const head = rules ? html`${this.t("rules", { rules: await utils.markdown(rules) })}\n\n` : "";
    return html`${head}${html.join([request, ...tasks])}`;
  }

  @loader.callback()
  async tapped({ mx, roomId, sender: userId, payload, gesture, messageId }: EmojiCallbackContext<Answer>) {
    const member = { roomId, userId };
    const _id = await keyOf(member);
    const { answer, card, hasErred } = (await this.held.findOne({ _id })) ?? {};
    // Taking a wrong tap back is no second mistake, and neither is a tap on another wave's card.
    if (!answer || gesture === "remove" || (card && card.id !== messageId)) return;
    if (payload === answer) {
      if (await this.release(mx, member)) await this.greetings.add(member, 0);
    } else if (hasErred) {
      await this.expel(mx, member, this.tPlain("failed"));
    } else if (answer !== ACCEPT) {
      await this.held.updateOne({ _id }, { $set: { hasErred: true } });
      await utils.answer(mx, this.t("wrong", { user: await pill(userId), thing: this.t(answer) }), { roomId });
    }
  }

  @loader.timer()
  async timeIsUp(mx: Mx, { roomId, data: userId }: Timer<string>) {
    await this.expel(mx, { roomId, userId }, this.tPlain("timedOut"));
  }

  private async expel(mx: Mx, member: Member, reason: string): Promise<void> {
    const { roomId, userId } = member;
    if (!(await this.holds(member))) return;
    if (!(await utils.isJoined(roomId))) return void (await this.held.deleteOne({ _id: await keyOf(member) }));
    // A moderator has let them in, by giving them a role or by turning the gate off.
    const isLetIn = config.get("gate") === "off" || (await hasRole(member));
    const why = !isLetIn && (await this.lack(mx, "kick", roomId, [mx.userId], userId));
    if (why) return void (await utils.answer(mx, this.t("notRemoved", { user: await pill(userId), why }), { roomId }));
    if (!isLetIn) await utils.kick(roomId, userId, reason);
    await this.release(mx, member);
  }

  /** Undoes all that the gate has done to them. False if it was not holding them. */
  async release(mx: Mx, member: Member): Promise<boolean> {
    const { roomId, userId } = member;
    const _id = await keyOf(member);
    const newcomer = await this.held.findOne({ _id });
    if (!newcomer || !(await this.held.deleteOne({ _id }))) return false;
    await utils.cancelTimer(`deadline ${_id}`);
    // One who may not even react has since been muted by a moderator, and stays so.
    const { level, needed } = await utils.checkPower(roomId, userId, "react");
    if (newcomer.isMuted && level >= needed && (await utils.checkPower(roomId, mx.userId, "mute", userId)).isAllowed)
      await utils.unmute(roomId, userId);
    if (newcomer.card) await this.tidy(newcomer.room, newcomer.card);
    return true;
  }

  async releaseAll(roomId: string): Promise<void> {
    // A timer each, since one run may send only so much.
    for (const { _id, userId } of await this.held.find({ room: await utils.roomKey(roomId) }))
      await utils.setTimer(this.timeIsUp, { id: `deadline ${_id}`, after: 0, data: userId });
  }

  private async tidy(room: string, { roomId, id }: { roomId: string; id: string }): Promise<void> {
    if ((await this.held.count({ room, "card.id": id })) === 0) await utils.redact(roomId, id);
  }

  /** For where the bot cannot mute, and for what is sent before the mute takes hold. */
  @loader.on("m.room.message")
  async silence(mx: Mx, { roomId, sender: userId, id }: MessageEvent) {
    if (config.get("gate") === "off" || !(await this.holds({ roomId, userId })) || (await hasRole({ roomId, userId })))
      return;
    if ((await utils.checkPower(roomId, mx.userId, "redact")).isAllowed) await utils.redact(roomId, id);
  }

  @loader.on("m.sticker")
  silenceSticker(mx: Mx, event: MessageEvent) {
    return this.silence(mx, event);
  }
}

export async function hasRole({ roomId, userId }: Member): Promise<boolean> {
  const usual = (await utils.getState(roomId, "m.room.power_levels"))?.users_default ?? 0;
  return (await utils.powerLevel(roomId, userId)) > usual;
}
