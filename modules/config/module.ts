import type {
  EmojiCallbackContext,
  Menu,
  MenuContext,
  MenuItem,
  MessageEvent,
  Mx,
  Text,
  Timer,
  TypedAnswer,
} from "keymoji";
import { EmojiButton, EmojiKeyBoard, html, loader, menu, pagedList, textPrompt, UsageError, utils } from "keymoji";
import { type Assignment, admin, argumentsBy } from "keymoji/admin";
import * as z from "zod";
import {
  type Address,
  actions,
  entry,
  type Place,
  settingAt,
  settingsOf,
  showValue,
  titleOf,
  toPlace,
} from "./screens.ts";
import { strings, type Translate } from "./strings.ts";
import { showRoutes } from "./webhooks.ts";

const ANSWER_MS = 10 * 60_000;
const SECRET_SHOWN_MINUTES = 5;
// Matches input such as "shop.token=…", where a value, perhaps a secret, is part of what is parsed as a name.
const ASSIGNMENT = /[=:]./;

// Phones turn two hyphens into a dash.
const isFlag = (word: string | undefined, flag: string): boolean => word?.replace(/^[—–]/, "--") === flag;

type Typed = z.output<typeof args> & { roomId?: string | undefined };
type Asker = Pick<MessageEvent, "roomId" | "sender" | "threadId">;

const args = z.object({ module: z.string().optional(), key: z.string().optional(), value: z.string().optional() });
const argsInRoom = z.object({ room: z.string(), ...args.shape });
const webhookArgs = z.object({
  module: z.string().optional(),
  name: z.string().optional(),
  action: z.enum(["secret", "here", "delete"]).optional(),
});

@loader.tds
export class ConfigModule extends loader.Module {
  strings = strings;
  private readonly translate: Translate = (key, values) => this.t(key, values);

  // Who may press is decided by the menu at the bottom of the stack, so each kind of user has one.
  private readonly modules = this.listOfModules("modules", "owner");
  private readonly roomModules = this.listOfModules("room modules", "room_admins");

  private readonly settings: Menu<Place | string> = pagedList("settings", {
    source: (params: Place | string) => settingsOf(toPlace(params)),
    title: (params) => titleOf(this.translate, toPlace(params)),
    id: ({ key }) => key,
    item: (setting) => entry(this.translate, setting, 60),
    select: (ctx, { key }) => ctx.open(this.setting, { ...toPlace(ctx.params), key }),
  });

  private readonly setting: Menu<Address> = menu<Address>("setting", {
    title: (address) => this.describe(address),
    items: async (address) => {
      const setting = await settingAt(address);
      const items = (setting ? actions(this.translate, setting) : []).map(
        ({ id, label, given }): MenuItem<Address> => ({
          id,
          label,
          run: async (ctx) => {
            if (!given) return ctx.open(setting?.secret ? this.secretValue : this.plainValue, address);
            const problem = await assign(address, given);
            return problem ? this.t("refused", { problem }) : this.t("saved");
          },
        }),
      );
      if (!setting?.perRoom || address.roomId !== undefined) return items;
      const run: MenuItem<Address>["run"] = (ctx) => ctx.open(this.setting, { ...address, roomId: ctx.roomId });
      return [...items, { id: "here", label: this.t("forThisRoom"), run }];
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
    help: "Open the settings editor, or change a setting; the value --reset restores the default. With --here it is for this room only, and --admins [module] on|off lets rooms' admins do that",
    usage: "[--here] [module] [key] [value]",
    args,
    allowedFor: "owner",
  })
  async cfg(mx: Mx, event: MessageEvent, given: z.output<typeof args>): Promise<Text | undefined> {
    const isOwner = await admin("config.isOwner", {});
    const typed = await withRoom(given, event);
    const roomId = typed.roomId ?? (isOwner ? undefined : event.roomId);
    if (isFlag(typed.module, "--admins")) return this.delegate(typed);
    if (typed.module === undefined) return this.edit(event, isOwner, { roomId });
    const names = await admin("config.modules", {});
    const running = isOwner ? (await admin("modules.list", {})).filter(({ state }) => state === "running") : [];
    const module = pick([...names, ...running.map(({ name }) => name)], String, typed.module);
    // What was typed is never repeated, since it may be a secret in the wrong place.
    const refuse = (text: Text, mayBeSecret: boolean): Text | Promise<undefined> =>
      mayBeSecret || ASSIGNMENT.test(event.args.replace(/^!\S+/, ""))
        ? this.discreetly(mx, event, async () => text)
        : text;
    if (module === undefined)
      return refuse(this.t("noModule", { names: names.join(", ") || "–" }), typed.key !== undefined);
    const all = await admin("config.list", { module, roomId });
    if (all.length === 0) return refuse(this.t(roomId ? "noneInRoom" : "none", { module }), typed.value !== undefined);
    if (typed.key === undefined) return this.edit(event, isOwner, { roomId, module });
    const setting = pick(all, ({ key }) => key, typed.key);
    if (!setting) {
      const text = this.t(roomId ? "noKeyInRoom" : "noKey", { names: all.map(({ key }) => key).join(", ") });
      // A room's list leaves the secrets out, but the module may have some.
      return refuse(text, typed.value !== undefined || roomId !== undefined || all.some(({ secret }) => secret));
    }
    const address = { module, key: setting.key, roomId };
    if (typed.value === undefined) return this.edit(event, isOwner, address);
    const text = isFlag(typed.value, "--reset") ? null : typed.value;
    const change = (): Promise<Text> => this.change(address, text);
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

  private listOfModules(name: string, allowedSenders: string): Menu<Pick<Place, "roomId"> | undefined> {
    return pagedList<string, Pick<Place, "roomId"> | undefined>(name, {
      source: () => admin("config.modules", {}),
      title: (where) => this.t(where?.roomId ? "modulesInRoom" : "modules"),
      id: (module) => module,
      select: (ctx, module) => ctx.open(this.settings, { module, roomId: ctx.params?.roomId }),
      words: () => ({ closed: this.tPlain("closed"), empty: this.tPlain("noModules") }),
      allowedSenders,
      ttl: "1d",
    });
  }

  private async edit(
    event: MessageEvent,
    isOwner: boolean,
    { module, key, roomId }: Partial<Address>,
  ): Promise<undefined> {
    const first = isOwner ? this.modules : this.roomModules;
    const from = [first.at({ roomId })];
    if (module === undefined) await first.open(event, { roomId });
    else if (key === undefined) await this.settings.open(event, { module, roomId }, { from });
    else
      await this.setting.open(
        event,
        { module, key, roomId },
        { from: [...from, this.settings.at({ module, roomId })] },
      );
    return undefined;
  }

  /** `--admins [module] [on|off]`, whose words stand where a key and a value would. */
  private async delegate({ key: first, value: second, roomId }: Typed): Promise<Text> {
    const isSwitch = (word: string | undefined): boolean => /^(on|off)$/i.test(word ?? "");
    const [module, word] = second === undefined && isSwitch(first) ? [undefined, first] : [first, second];
    if (word !== undefined && !isSwitch(word)) throw new UsageError();
    if (word !== undefined) await admin("config.delegate", { module, roomId, allowed: word.toLowerCase() === "on" });
    const { allowed } = await admin("config.delegation", { module, roomId });
    return this.t(allowed ? "delegated" : "notDelegated", {
      who: this.t(roomId ? "adminsOfRoom" : "adminsOfRooms"),
      what: module ?? this.t("allModules"),
    });
  }

  private async describe(address: Address, question?: Text): Promise<Text | undefined> {
    const setting = await settingAt(address);
    if (!setting) return undefined;
    const { description } = setting;
    const text = this.t("setting", {
      module: titleOf(this.translate, address),
      entry: entry(this.translate, setting),
      description,
    });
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

  private async change(address: Address, text: string | null): Promise<Text> {
    const problem = await assign(address, { text });
    if (problem) return this.t("refused", { problem });
    const setting = await settingAt(address);
    const value = setting && showValue(this.translate, setting);
    const notes = setting?.rooms ? this.t("differs", { rooms: setting.rooms }) : "";
    const changed = this.t(address.roomId ? "changedInRoom" : "changed", { ...address, value });
    return html`${changed}${setting?.isOwn === false ? this.t("inherited") : notes}`;
  }

  /** Redacts a message that may hold a secret, then runs `work`, and answers without replying to that message. */
  private async discreetly(mx: Mx, event: MessageEvent, work: () => Promise<Text | undefined>): Promise<undefined> {
    const isRedacted = await admin("config.conceal", { eventId: event.id });
    await warn(mx, event, [await work(), !isRedacted && this.t("deleteIt")]);
    return undefined;
  }
}

/** Takes a room off the front of the arguments: `--here`, or its id. No module's name starts like either. */
async function withRoom(typed: Typed, event: MessageEvent): Promise<Typed> {
  const isHere = isFlag(typed.module, "--here");
  if (!isHere && !typed.module?.startsWith("!")) return typed;
  const { room, ...rest } = await argumentsBy(argsInRoom, event);
  return { ...rest, roomId: isHere ? event.roomId : room };
}

/** Sets a value. Resolves to the error message if the value was refused. */
async function assign({ module, key, roomId }: Address, given: Assignment): Promise<string | undefined> {
  try {
    await admin("config.set", { module, key, roomId, ...given });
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
