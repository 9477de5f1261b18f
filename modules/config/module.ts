import type { AnswerOptions, EmojiCallbackContext, FSMContext, MessageEvent, Mx, Text } from "keymoji";
import { EmojiKeyBoard, html, loader, statesGroup, UsageError, utils } from "keymoji";
import { type Assignment, admin } from "keymoji/admin";
import * as z from "zod";
import { draw, enter, go, type Menu, type Move, menuAt } from "./menu.ts";
import { RESET, screenAt, showValue, TYPE } from "./screens.ts";
import { strings, type Translate } from "./strings.ts";

const ANSWER_MS = 10 * 60_000;
const Plain = statesGroup("Plain", ["value"], { timeout: "10m" });
// This state outlasts its question by an hour, so that a secret that is sent or read late reaches no watcher.
const Secret = statesGroup("Secret", ["value"], { timeout: "70m" });

/** The editor that is waiting for a typed value. */
interface Question {
  menu: Menu;
  messageId: string;
}

type Asker = Pick<MessageEvent, "roomId" | "sender" | "threadId">;

const args = z.object({ module: z.string().optional(), key: z.string().optional(), value: z.string().optional() });

@loader.tds
export class ConfigModule extends loader.Module {
  strings = strings;
  private readonly translate: Translate = (key, values) => this.t(key, values);

  @loader.command({
    help: "Open the settings editor, or change a setting; the value --reset restores the default",
    args,
    allowedFor: "owner",
  })
  async cfg(mx: Mx, event: MessageEvent, typed: z.output<typeof args>): Promise<Text | undefined> {
    if (typed.module === undefined) return this.show(mx, menuAt([]), { event });
    const running = (await admin("modules.list", {})).filter(({ state }) => state === "running");
    const module = pick(running, ({ name }) => name, typed.module)?.name;
    // What was typed is never repeated, since it may be a secret in the wrong place.
    if (module === undefined) {
      const text = this.t("noModule", { names: (await admin("config.modules", {})).join(", ") || "–" });
      return typed.key === undefined ? text : this.discreetly(mx, event, async () => text);
    }
    const all = await admin("config.list", { module });
    if (all.length === 0) {
      const text = this.t("none", { module });
      return typed.value === undefined ? text : this.discreetly(mx, event, async () => text);
    }
    if (typed.key === undefined) return this.show(mx, menuAt([module]), { event });
    const setting = pick(all, ({ key }) => key, typed.key);
    if (!setting) {
      const text = this.t("noKey", { names: all.map(({ key }) => key).join(", ") });
      const mayBeSecret = typed.value !== undefined || all.some(({ secret }) => secret);
      return mayBeSecret ? this.discreetly(mx, event, async () => text) : text;
    }
    if (typed.value === undefined) return this.show(mx, menuAt([module, setting.key]), { event });
    // Phones turn two hyphens into a dash.
    const text = typed.value.replace(/^[—–]/, "--") === "--reset" ? null : typed.value;
    const change = (): Promise<Text> => this.change(module, setting.key, text);
    return setting.secret && text !== null ? this.discreetly(mx, event, change) : change();
  }

  @loader.callback()
  async pressed(ctx: EmojiCallbackContext<Move, Menu>): Promise<void> {
    const { mx, payload: move, data: menu, messageId } = ctx;
    const dialog = mx.fsm.context<Question>(ctx);
    const isAsking = (await dialog.getState()) !== null && (await dialog.getData()).messageId === messageId;
    // A reply of "3" to the question arrives as a press of that button.
    if (isAsking && typeof move === "number" && ctx.gesture === "text")
      return this.answered(mx, ctx, dialog, String(move + 1));
    // A number with nothing beside it must not end the question, or the answer would go to the watchers.
    if (isAsking && move !== "back" && move !== "close") return undefined;
    if (isAsking) await dialog.clear();
    const target = { event: ctx, editId: messageId };
    if (move === "close") {
      await ctx.edit(this.t("closed"));
      return ctx.close();
    }
    if (typeof move !== "number") return this.show(mx, isAsking ? menu : go(menu, move), target);
    const id = menu.shown[move];
    if (id === undefined) return this.show(mx, menu, target);
    if (menu.path.length < 2) return this.show(mx, enter(menu, id), target);
    if (id === TYPE) return this.ask(ctx, dialog);
    const problem = await assign(menu.path, id === RESET ? { text: null } : { value: JSON.parse(id) });
    return this.show(mx, menu, target, problem ? this.t("refused", { problem }) : this.t("saved"));
  }

  @loader.state(Plain.value)
  async gotValue(mx: Mx, event: MessageEvent, dialog: FSMContext<Question>): Promise<void> {
    await this.answered(mx, event, dialog, textOf(event));
  }

  @loader.state(Secret.value)
  async gotSecret(mx: Mx, event: MessageEvent, dialog: FSMContext<Question>): Promise<void> {
    await this.discreetly(mx, event, async () => {
      const askedAt = (await dialog.history()).at(-1)?.at ?? 0;
      if (event.timestamp - askedAt <= ANSWER_MS) return this.answered(mx, event, dialog, textOf(event));
      await dialog.clear();
      return this.t("late");
    });
  }

  private async change(module: string, key: string, text: string | null): Promise<Text> {
    const problem = await assign([module, key], { text });
    if (problem) return this.t("refused", { problem });
    const setting = (await admin("config.list", { module })).find((one) => one.key === key);
    return this.t("changed", { module, key, value: setting && showValue(this.translate, setting) });
  }

  private async ask(ctx: EmojiCallbackContext<Move, Menu>, dialog: FSMContext<Question>): Promise<void> {
    const { mx, data: menu, messageId } = ctx;
    const [module = "", key] = menu.path;
    const setting = (await admin("config.list", { module })).find((one) => one.key === key);
    await dialog.setState(setting?.secret === false ? Plain.value : Secret.value);
    await dialog.updateData({ menu, messageId });
    await this.show(mx, menu, { event: ctx, editId: messageId }, this.t("ask"), true);
  }

  private async answered(mx: Mx, asker: Asker, dialog: FSMContext<Question>, text?: string): Promise<undefined> {
    const { menu, messageId } = await dialog.getData();
    const problem = text === undefined ? this.t("notText") : await assign(menu.path, { text });
    const state = await dialog.getState();
    // Setting the state again gives the retry its full time.
    await (problem && state ? dialog.setState(state) : dialog.clear());
    const note = problem ? this.t("retry", { problem }) : this.t("saved");
    return this.show(mx, menu, { event: unquoted(asker), editId: messageId }, note, problem !== undefined);
  }

  /** Redacts a message that may hold a secret before anything else is done, and answers without pointing at it. */
  private async discreetly(mx: Mx, event: MessageEvent, work: () => Promise<Text | undefined>): Promise<undefined> {
    const isRedacted = await admin("config.conceal", { eventId: event.id });
    const parts = [await work(), !isRedacted && this.t("deleteIt")].filter(Boolean);
    if (parts.length > 0) await utils.answer(mx, html.join(parts), { event: unquoted(event) });
    return undefined;
  }

  private async show(mx: Mx, at: Menu, target: AnswerOptions, note?: Text, isAsking = false): Promise<undefined> {
    const screen = await screenAt(this.translate, at.path);
    if (!screen) return this.show(mx, go(at, "back"), target, this.t("gone"));
    const { text, rows, menu } = draw(
      at,
      { text: note ? html.join([screen.text, note], "\n\n") : screen.text, items: isAsking ? [] : screen.items },
      { back: strings.back, close: strings.close },
    );
    const replyMarkup = new EmojiKeyBoard({
      rows,
      callback: this.pressed,
      data: menu,
      allowedSenders: "owner",
      ttl: "1d",
    });
    await utils.answer(mx, text, { ...target, replyMarkup });
    return undefined;
  }
}

/** Resolves to the complaint, if the value was refused. */
async function assign([module = "", key = ""]: string[], given: Assignment): Promise<string | undefined> {
  try {
    await admin("config.set", { module, key, ...given });
    return undefined;
  } catch (error) {
    if (error instanceof UsageError) return error.message || key;
    throw error;
  }
}

// Clients show the message that a reply points at, so the answer keeps the thread and drops the id.
function unquoted({ roomId, sender, threadId }: Asker): Asker {
  return { roomId, sender, threadId };
}

function textOf({ content, body }: MessageEvent): string | undefined {
  return content.msgtype === "m.text" ? body.trim() : undefined;
}

function pick<T>(items: T[], nameOf: (item: T) => string, typed: string): T | undefined {
  return (
    items.find((item) => nameOf(item) === typed) ??
    items.find((item) => nameOf(item).toLowerCase() === typed.toLowerCase())
  );
}
