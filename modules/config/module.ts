import type { EmojiCallbackContext, Menu, MenuContext, MessageEvent, Mx, Text, Timer, TypedAnswer } from "keymoji";
import { EmojiButton, EmojiKeyBoard, html, loader, menu, pagedList, textPrompt, UsageError, utils } from "keymoji";
import { type Assignment, admin } from "keymoji/admin";
import * as z from "zod";
import { type Address, actions, entry, settingAt, settingsOf, showValue } from "./screens.ts";
import { strings, type Translate } from "./strings.ts";
import { showRoutes } from "./webhooks.ts";

const ANSWER_MS = 10 * 60_000;
const SECRET_SHOWN_MINUTES = 5;
// Matches input such as "shop.token=…", where a value, perhaps a secret, is part of what is parsed as a name.
const ASSIGNMENT = /[=:]./;

type Asker = Pick<MessageEvent, "roomId" | "sender" | "threadId">;

const args = z.object({ module: z.string().optional(), key: z.string().optional(), value: z.string().optional() });
const webhookArgs = z.object({
  module: z.string().optional(),
  name: z.string().optional(),
  action: z.enum(["secret", "here", "delete"]).optional(),
});

@loader.tds
export class ConfigModule extends loader.Module {
  strings = strings;
  private readonly translate: Translate = (key, values) => this.t(key, values);

  private readonly modules: Menu = pagedList("modules", {
    source: () => admin("config.modules", {}),
    title: () => this.t("modules"),
    id: (module) => module,
    select: (ctx, module) => ctx.open(this.settings, module),
    words: () => ({ closed: this.tPlain("closed"), empty: this.tPlain("noModules") }),
    allowedSenders: "owner",
    ttl: "1d",
  });

  private readonly settings: Menu<string> = pagedList("settings", {
    source: settingsOf,
    title: (module) => this.t("module", { module }),
    id: ({ key }) => key,
    item: (setting) => entry(this.translate, setting, 60),
    select: (ctx, { key }) => ctx.open(this.setting, { module: ctx.params, key }),
  });

  private readonly setting: Menu<Address> = menu<Address>("setting", {
    title: (address) => this.describe(address),
    items: async (address) => {
      const setting = await settingAt(address);
      return (setting ? actions(this.translate, setting) : []).map(({ id, label, given }) => ({
        id,
        label,
        run: async (ctx) => {
          if (!given) return ctx.open(setting?.secret ? this.secretValue : this.plainValue, address);
          const problem = await assign(address, given);
          return problem ? this.t("refused", { problem }) : this.t("saved");
        },
      }));
    },
  });

  private readonly plainValue = textPrompt<Address>("value", {
    title: (address) => this.describe(address, this.t("ask")),
    timeout: "10m",
    answer: (ctx, { text }) => this.save(ctx.params, text),
  });

  private readonly secretValue = textPrompt<Address>("secret", {
    title: (address) => this.describe(address, this.t("ask")),
    // The prompt keeps listening for an hour longer than ANSWER_MS, so that a secret that is sent or processed late
    // still comes here, and not to other modules' watchers.
    timeout: "70m",
    answer: (ctx, answer) => this.saveSecret(ctx, answer),
  });

  @loader.command({
    help: "Open the settings editor, or change a setting; the value --reset restores the default",
    args,
    allowedFor: "owner",
  })
  async cfg(mx: Mx, event: MessageEvent, typed: z.output<typeof args>): Promise<Text | undefined> {
    if (typed.module === undefined) return this.edit(event);
    const running = (await admin("modules.list", {})).filter(({ state }) => state === "running");
    const module = pick(running, ({ name }) => name, typed.module)?.name;
    // What was typed is never repeated, since it may be a secret in the wrong place.
    const refuse = (text: Text, mayBeSecret: boolean): Text | Promise<undefined> =>
      mayBeSecret || ASSIGNMENT.test(event.args) ? this.discreetly(mx, event, async () => text) : text;
    if (module === undefined) {
      const text = this.t("noModule", { names: (await admin("config.modules", {})).join(", ") || "–" });
      return refuse(text, typed.key !== undefined);
    }
    const all = await admin("config.list", { module });
    if (all.length === 0) return refuse(this.t("none", { module }), typed.value !== undefined);
    if (typed.key === undefined) return this.edit(event, module);
    const setting = pick(all, ({ key }) => key, typed.key);
    if (!setting) {
      const text = this.t("noKey", { names: all.map(({ key }) => key).join(", ") });
      return refuse(text, typed.value !== undefined || all.some(({ secret }) => secret));
    }
    if (typed.value === undefined) return this.edit(event, module, setting.key);
    // Phones turn two hyphens into a dash.
    const text = typed.value.replace(/^[—–]/, "--") === "--reset" ? null : typed.value;
    const change = (): Promise<Text> => this.change(module, setting.key, text);
    return setting.secret && text !== null ? this.discreetly(mx, event, change) : change();
  }

  @loader.command({
    help: "List the webhooks, make one a new secret, or let it post here",
    usage: "[module] [name] [secret|here|delete]",
    args: webhookArgs,
    allowedFor: "owner",
  })
  async webhook(mx: Mx, event: MessageEvent, typed: z.output<typeof webhookArgs>): Promise<Text | undefined> {
    const { module, action } = typed;
    const { roomId } = event;
    const name = typed.name?.toLowerCase();
    const routes = await admin("webhooks.list", { module });
    if (module === undefined || name === undefined || action === undefined)
      return showRoutes(routes, roomId, mx.prefix, this.translate);
    if (action === "here") return this.t("nowHere", { ...(await admin("webhooks.setRoom", { module, name, roomId })) });
    if (action === "delete")
      return admin("webhooks.delete", { module, name }).then(() => this.t("webhookDeleted", { name }));
    if (!(await admin("webhooks.isPrivateHere", {}))) return this.t("notPrivate");
    const chosen = routes.find((route) => route.name === name)?.roomId ?? roomId;
    const route = await admin("webhooks.newSecret", { module, name, roomId: chosen });
    // A message with a keyboard is never piped, so the secret cannot become another module's arguments.
    const replyMarkup = new EmojiKeyBoard({
      rows: [[new EmojiButton({ emoji: "🗑️", data: null, confirms: true })]],
      callback: this.concealNow,
      allowedSenders: "owner",
    });
    const id = await utils.answer(mx, this.t("newSecret", { ...route, minutes: SECRET_SHOWN_MINUTES }), {
      event,
      by: "reply",
      replyMarkup,
    });
    await utils.setTimer(this.conceal, { after: `${SECRET_SHOWN_MINUTES}m`, data: id });
    return undefined;
  }

  @loader.command({
    help: "Set the bot's name, or its avatar: reply to a picture, or put the command in its caption",
    usage: "name <text> | avatar",
    allowedFor: "owner",
  })
  async profile(_mx: Mx, { id, args, content, replyToId }: MessageEvent): Promise<Text> {
    const name = /^name\s+(.+)$/i.exec(args)?.[1];
    const eventId = content.url === undefined && content.file === undefined ? replyToId : id;
    if (name !== undefined) await admin("profile.setName", { name });
    else if (/^avatar$/i.test(args) && eventId !== undefined) await admin("profile.setAvatar", { eventId });
    else throw new UsageError();
    return this.t("saved");
  }

  @loader.timer()
  conceal(_mx: Mx, { data: eventId }: Timer<string>): Promise<void> {
    return admin("webhooks.conceal", { eventId });
  }

  @loader.callback()
  concealNow({ messageId: eventId }: EmojiCallbackContext): Promise<void> {
    return admin("webhooks.conceal", { eventId });
  }

  private async edit(event: MessageEvent, module?: string, key?: string): Promise<undefined> {
    const from = [this.modules.at()];
    if (module === undefined) await this.modules.open(event);
    else if (key === undefined) await this.settings.open(event, module, { from });
    else await this.setting.open(event, { module, key }, { from: [...from, this.settings.at(module)] });
    return undefined;
  }

  private async describe(address: Address, question?: Text): Promise<Text | undefined> {
    const setting = await settingAt(address);
    if (!setting) return undefined;
    const { description } = setting;
    const text = this.t("setting", { module: address.module, entry: entry(this.translate, setting), description });
    return question ? html.join([text, question], "\n\n") : text;
  }

  /** A `UsageError` makes the prompt ask again. */
  private async save(address: Address, text: string | undefined): Promise<Text> {
    const problem = text === undefined ? this.tPlain("notText") : await assign(address, { text });
    if (problem) throw new UsageError(`${problem}\n${this.tPlain("retry")}`);
    return this.t("saved");
  }

  private async saveSecret(ctx: MenuContext<Address>, { text, message }: TypedAnswer): Promise<Text | undefined> {
    if (!message) return this.save(ctx.params, text);
    const isRedacted = await admin("config.conceal", { eventId: message.id });
    const askedAt = (await ctx.mx.fsm.history(ctx)).at(-1)?.at ?? 0;
    const isLate = message.timestamp - askedAt > ANSWER_MS;
    await warn(ctx.mx, message, [isLate && this.t("late"), !isRedacted && this.t("deleteIt")]);
    return isLate ? undefined : this.save(ctx.params, text);
  }

  private async change(module: string, key: string, text: string | null): Promise<Text> {
    const problem = await assign({ module, key }, { text });
    if (problem) return this.t("refused", { problem });
    const setting = await settingAt({ module, key });
    return this.t("changed", { module, key, value: setting && showValue(this.translate, setting) });
  }

  /** Redacts a message that may hold a secret, then runs `work`, and answers without replying to that message. */
  private async discreetly(mx: Mx, event: MessageEvent, work: () => Promise<Text | undefined>): Promise<undefined> {
    const isRedacted = await admin("config.conceal", { eventId: event.id });
    await warn(mx, event, [await work(), !isRedacted && this.t("deleteIt")]);
    return undefined;
  }
}

/** Sets a value. Resolves to the error message if the value was refused. */
async function assign({ module, key }: Address, given: Assignment): Promise<string | undefined> {
  try {
    await admin("config.set", { module, key, ...given });
    return undefined;
  } catch (error) {
    if (error instanceof UsageError) return error.message || key;
    throw error;
  }
}

// Clients display the message that a reply points at, which may hold a secret. So this answers in the same thread, but
// not as a reply.
async function warn(mx: Mx, { roomId, sender, threadId }: Asker, parts: (Text | false | undefined)[]): Promise<void> {
  const lines = parts.filter(Boolean);
  if (lines.length > 0) await utils.answer(mx, html.join(lines), { event: { roomId, sender, threadId } });
}

function pick<T>(items: T[], nameOf: (item: T) => string, typed: string): T | undefined {
  return (
    items.find((item) => nameOf(item) === typed) ??
    items.find((item) => nameOf(item).toLowerCase() === typed.toLowerCase())
  );
}
