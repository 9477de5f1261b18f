import type { EmojiCallbackContext, MessageEvent, Mx, Timer } from "keymoji";
import { EmojiButton, EmojiKeyBoard, filters, html, loader, UsageError, utils } from "keymoji";
import * as z from "zod";
import { complete, type Ending, fitted, type Turn, withoutThoughts } from "./completion.ts";
import { isCommand, leadUpTo, pictureIn, turnOf } from "./context.ts";
import { Quota } from "./quota.ts";

export const Meta = {
  name: "Assistant",
  description: "Answers mentions, threads and direct chats with an OpenAI-compatible model",
  version: "1.0.0",
  tags: ["ai", "llm", "chatgpt", "ollama", "text"],
  permissions: ["net:setting:server", "read:history"],
  dependencies: ["eventsource-parser@^3.1"],
};

const FIRST_DRAFT_MS = 2000;
const STOP_CHECK_MS = 500;
const DIRECT_MESSAGES = 40;
// An edit is never split, and in an encrypted room it holds about this much beside its markup.
const LONGEST_EDIT_BYTES = 8000;
const LONGEST_QUOTE = 500;
const REMEMBERED = { ttl: "30d" };
const ownersOnly = { perRoom: false };

// On a person's own account, a room of two is that person's private chat.
const isChatWithBot = async (mx: Mx, roomId: string): Promise<boolean> => !mx.isPersonal && utils.isDirect(roomId);

export class AssistantModule extends loader.Module {
  strings = {
    thinking: "💭 Thinking…",
    stop: "Stop",
    empty: "⚠️ The model gave no answer.",
    stopped: "⏹️ Stopped.",
    tooLong: "✂️ The answer reached the model's limit.",
    filtered: "⚠️ The server's content filter ended the answer.",
    cutOff: "⚠️ The answer was cut off. Tap 🔄 to try again.",
    unreachable: "⚠️ The model's server did not answer. Tap 🔄 to try again.",
    badKey: "⚠️ The model's server refused the key. The bot's owner can set it.",
    refused: "⚠️ The model's server refused: {detail}",
    notTheApi: "⚠️ The server's answer is no chat completion. The bot's owner should check its address.",
    noQuestion: "Write a question, or reply to a message.",
    userSpent: "You have had your {limit} answers for today. There are more {when}.",
    roomSpent: "This room has had its {limit} answers for today. There are more {when}.",
    usage: "Answers today: {user} for you, {room} in this room. The count starts again {when}.",
    share: "{used} of {limit}",
    forgotten: "I will leave out what was said before now.",
  };

  config = loader.config({
    server: {
      schema: z.url({ protocol: /^https?$/ }),
      required: true,
      description: "The API's address, such as http://localhost:11434/v1",
    },
    key: { schema: z.string(), secret: true, description: "The API key, if the server needs one" },
    model: { schema: z.string().min(1), required: true, description: "The model's name" },
    prompt: {
      schema: z.string(),
      default: "You are {name}, a helpful assistant in a Matrix chat. Today is {date}. Be brief.",
      description: "The system prompt. {name} is the bot's name, and {date} today's date",
    },
    listen: { schema: z.boolean(), default: true, description: "Whether it answers without the command ask" },
    threads: { schema: z.boolean(), default: true, description: "Whether it answers in a thread, in a group" },
    nearby: {
      schema: z.int().min(0).max(100),
      default: 10,
      description: "How many of a group's last messages it reads",
    },
    pictures: { schema: z.boolean(), default: false, description: "Whether the model is shown the latest picture" },
    options: {
      schema: z.record(z.string(), z.unknown()),
      default: {},
      description: 'More fields for each request, such as {"max_tokens": 1000}',
      ...ownersOnly,
    },
    context: { schema: z.int().min(0), default: 12_000, description: "Characters of context to send", ...ownersOnly },
    userQuota: { schema: z.int().min(0), default: 50, description: "A user's answers a day; 0 is any", ...ownersOnly },
    roomQuota: { schema: z.int().min(0), default: 200, description: "A room's answers a day; 0 is any", ...ownersOnly },
    editEvery: { schema: z.number().min(1), default: 3, description: "Seconds between edits", ...ownersOnly },
  });

  @loader.command({ help: "Ask the model: ask Why is the sky blue?", usage: "<question>", allowedFor: "everyone" })
  async ask(mx: Mx, event: MessageEvent) {
    if (!event.args && !event.replyToId) throw new UsageError(this.tPlain("noQuestion"));
    await this.answer(mx, event, event.sender);
  }

  @loader.command({ name: "assistant forget", help: "Start a new conversation", allowedFor: "everyone" })
  async forget(_mx: Mx, event: MessageEvent) {
    await this.db.set(`since:${event.roomId}`, event.timestamp);
    return this.t("forgotten");
  }

  @loader.command({ name: "assistant quota", help: "Show how many answers were used today", allowedFor: "everyone" })
  async quota(mx: Mx, event: MessageEvent) {
    const { user, room } = await this.quotas(event.sender, event.roomId);
    const share = async (quota: Quota) => this.t("share", { used: await quota.used(), limit: quota.limit || "∞" });
    return this.t("usage", {
      user: await share(user),
      room: await share(room),
      when: mx.format.relative(user.renewsAt),
    });
  }

  // Keymoji gives watchers no notices, and answers are notices, so two bots never talk each other in circles.
  @loader.watcher(filters.text.or(filters.image))
  async overheard(mx: Mx, event: MessageEvent) {
    const isReady = this.config.get("listen") && this.config.get("server") && this.config.get("model");
    const isReadable = event.content.msgtype === "m.text" || this.config.get("pictures");
    if (isReady && isReadable && !isCommand(event, mx) && (await this.isAddressed(mx, event)))
      await this.answer(mx, event, event.sender);
  }

  // The handler that streams the answer polls storage for this. A flag in memory would be lost in a crash, and the
  // handler's replay would then take another course.
  @loader.callback()
  async stop(ctx: EmojiCallbackContext<string, { stopKey: string }>) {
    await this.db.set(ctx.data.stopKey, true, { ttl: "1d" });
  }

  // A timer does the work, since a callback that is still running would keep ⏹️ on the same message waiting.
  @loader.callback()
  async retry(ctx: EmojiCallbackContext<string, { questionId: string }>) {
    if (!(await this.db.compareAndSet(`retrying:${ctx.messageId}`, undefined, true, { ttl: "10m" }))) return;
    await utils.setTimer(this.answerAgain, { after: 0, data: { ...ctx.data, answerId: ctx.messageId } });
  }

  @loader.timer()
  async answerAgain(mx: Mx, { roomId, sender, data }: Timer<{ questionId: string; answerId: string }>) {
    const question = await utils.getEvent(roomId, data.questionId);
    if (question?.body) await this.answer(mx, question, sender, data.answerId);
    else await utils.closeKeyboard(roomId, data.answerId);
    await this.db.delete(`retrying:${data.answerId}`);
  }

  private async isAddressed(mx: Mx, event: MessageEvent): Promise<boolean> {
    const { roomId, threadId, replyToId, content } = event;
    if ((await filters.mention(event)) || (await isChatWithBot(mx, roomId))) return true;
    if (replyToId) return this.db.has(`answer:${replyToId}`);
    // In the assistant's own thread, what mentions somebody is for them.
    const isForOthers = utils.fitsShape(content, { "m.mentions.user_ids[0]": filters.exists });
    return threadId !== undefined && !isForOthers && this.db.has(`thread:${threadId}`);
  }

  private async quotas(userId: string, roomId: string) {
    const user = new Quota(this.db, userId, this.config.get("userQuota"));
    return { user, room: new Quota(this.db, await utils.roomKey(roomId), this.config.get("roomQuota")) };
  }

  private async answer(mx: Mx, question: MessageEvent, asker: string, editId?: string): Promise<void> {
    const { user, room } = await this.quotas(asker, question.roomId);
    const spent = (await user.take()) ? ((await room.take()) ? undefined : room) : user;
    if (spent === room) await user.giveBack();
    if (spent) {
      const values = { limit: spent.limit, when: mx.format.relative(spent.renewsAt) };
      await question.reply(this.t(spent === user ? "userSpent" : "roomSpent", values), { by: "reply" });
      return;
    }
    const { text, how } = await utils.typing(question.roomId, () => this.stream(mx, question, editId));
    if (!text && how !== "stopped" && how !== "done" && how !== "tooLong")
      for (const quota of [user, room]) await quota.giveBack();
  }

  /** Sends the answer as it grows. One that is quick is a single message. */
  private async stream(mx: Mx, question: MessageEvent, replacedId: string | undefined) {
    const isDirect = await isChatWithBot(mx, question.roomId);
    const thread = !isDirect && this.config.get("threads");
    const placed = { event: question, thread, by: "reply" } as const;
    const messages = await this.conversation(mx, question, isDirect);
    const body = { ...this.config.get("options"), model: this.config.get("model"), messages };
    const request = { server: this.config.get("server"), key: this.config.get("key"), body };
    const [stopping, stopKey] = [new AbortController(), `stop:${crypto.randomUUID()}`];
    let received = "";
    const ended = complete(request, stopping.signal, (piece) => {
      received += piece;
    });

    const started = Date.now();
    let [editId, dueMs] = [replacedId, FIRST_DRAFT_MS];
    let shown: string | undefined;
    while (!(await settlesWithin(ended, STOP_CHECK_MS))) {
      const [text, elapsed] = [withoutThoughts(received), Date.now() - started];
      if (await this.db.has(stopKey)) stopping.abort();
      else if (elapsed >= dueMs && text !== shown && fitsAnEdit(shown ?? "")) {
        const draft = text ? await utils.markdown(`${text} ▍`) : this.t("thinking");
        const replyMarkup = shown === undefined ? this.stopButton(stopKey) : undefined;
        editId = await utils.answer(mx, draft, {
          ...placed,
          editId,
          replyMarkup,
          draft: !replyMarkup,
          long: "truncate",
        });
        shown = text;
        // Quick at first, and ever slower in a very long answer, which would otherwise use up limits.sendsPerRun.
        dueMs = elapsed + Math.max(Math.min(elapsed, this.config.get("editEvery") * 1000), elapsed / 10);
      }
    }

    const [{ how, detail }, text] = [await ended, withoutThoughts(received)];
    if (detail) this.log.warn(`No whole answer from the model: ${detail}`);
    if (editId && !fitsAnEdit(text)) {
      await utils.redact(question.roomId, editId);
      editId = undefined;
    }
    const replyMarkup = this.retryButton(question.id);
    const id = await utils.answer(mx, await this.finished(text, { how, detail }), { ...placed, editId, replyMarkup });
    // The message itself has lost the model's Markdown, and does not tell which module sent it.
    await this.db.set(`answer:${id}`, text, REMEMBERED);
    const threadKey = `thread:${question.threadId ?? question.id}`;
    if (question.threadId ? await this.db.has(threadKey) : thread) await this.db.set(threadKey, true, REMEMBERED);
    return { text, how };
  }

  private async finished(text: string, { how, detail }: Ending) {
    const note = how === "done" ? !text && this.t("empty") : this.t(how, { detail });
    return html.join([text && (await utils.markdown(text)), note].filter(Boolean), "\n\n");
  }

  private async conversation(mx: Mx, question: MessageEvent, isDirect: boolean): Promise<Turn[]> {
    const since = await this.db.get(`since:${question.roomId}`, 0);
    const earlier = await leadUpTo(question, isDirect ? DIRECT_MESSAGES : this.config.get("nearby"), since);
    const turns: Turn<string>[] = [];
    let picture: MessageEvent | undefined;
    for (const message of [...earlier, question]) {
      const answered = message.isFromBot && (await this.db.get<string>(`answer:${message.id}`));
      const turn: Turn<string> | undefined = answered
        ? { role: "assistant", content: answered }
        : await turnOf(mx, message, question, isDirect);
      if (turn) turns.push(turn);
      if (turn && message.content.msgtype === "m.image" && this.config.get("pictures")) picture = message;
    }

    const replied = earlier.slice(0, -1).find(({ id }) => id === question.replyToId);
    const asked = turns.at(-1);
    // The model would take "this" for the message just before the question.
    if (replied && asked)
      asked.content = `> ${replied.body.slice(0, LONGEST_QUOTE).replaceAll("\n", "\n> ")}\n\n${asked.content}`;

    const messages: Turn[] = fitted(turns, this.config.get("context"));
    const last = messages.at(-1);
    const url = picture && (await pictureIn(picture).catch(({ message }) => this.log.warn(`No picture: ${message}`)));
    if (last && url)
      last.content = [
        { type: "text", text: String(last.content) },
        { type: "image_url", image_url: { url } },
      ];
    const name = await utils.displayName(mx.userId);
    const date = mx.format.date(Date.now(), { dateStyle: "full" });
    const prompt = this.config.get("prompt").replace(/\{name\}|\{date\}/g, (slot) => (slot === "{name}" ? name : date));
    return prompt ? [{ role: "system", content: prompt }, ...messages] : messages;
  }

  private stopButton(stopKey: string) {
    const rows = [[new EmojiButton({ emoji: "⏹️", data: "stop", label: this.tPlain("stop") })]];
    return new EmojiKeyBoard({ rows, callback: this.stop, data: { stopKey } });
  }

  private retryButton(questionId: string) {
    const rows = [[new EmojiButton({ emoji: "🔄", data: "retry", confirms: true })]];
    return new EmojiKeyBoard({ rows, callback: this.retry, data: { questionId } });
  }
}

function fitsAnEdit(text: string): boolean {
  return new TextEncoder().encode(text).length <= LONGEST_EDIT_BYTES;
}

function settlesWithin(work: Promise<unknown>, ms: number): Promise<boolean> {
  return new Promise((resolve) => {
    const timer = setTimeout(() => resolve(false), ms);
    work.finally(() => {
      clearTimeout(timer);
      resolve(true);
    });
  });
}
