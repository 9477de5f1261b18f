import type { Menu, MenuContext, MessageEvent, Mx, Text, TypedAnswer } from "keymoji";
import { html, loader, menu, pagedList, textPrompt, UsageError, utils } from "keymoji";
import { type Assignment, admin } from "keymoji/admin";
import * as z from "zod";
import { type Address, actions, entry, settingAt, settingsOf, showValue } from "./screens.ts";
import { strings, type Translate } from "./strings.ts";

const ANSWER_MS = 10 * 60_000;

type Asker = Pick<MessageEvent, "roomId" | "sender" | "threadId">;

const args = z.object({ module: z.string().optional(), key: z.string().optional(), value: z.string().optional() });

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
    // This outlasts the question by an hour, so that a secret that is sent or read late reaches no watcher.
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
    if (module === undefined) {
      const text = this.t("noModule", { names: (await admin("config.modules", {})).join(", ") || "–" });
      return typed.key === undefined ? text : this.discreetly(mx, event, async () => text);
    }
    const all = await admin("config.list", { module });
    if (all.length === 0) {
      const text = this.t("none", { module });
      return typed.value === undefined ? text : this.discreetly(mx, event, async () => text);
    }
    if (typed.key === undefined) return this.edit(event, module);
    const setting = pick(all, ({ key }) => key, typed.key);
    if (!setting) {
      const text = this.t("noKey", { names: all.map(({ key }) => key).join(", ") });
      const mayBeSecret = typed.value !== undefined || all.some(({ secret }) => secret);
      return mayBeSecret ? this.discreetly(mx, event, async () => text) : text;
    }
    if (typed.value === undefined) return this.edit(event, module, setting.key);
    // Phones turn two hyphens into a dash.
    const text = typed.value.replace(/^[—–]/, "--") === "--reset" ? null : typed.value;
    const change = (): Promise<Text> => this.change(module, setting.key, text);
    return setting.secret && text !== null ? this.discreetly(mx, event, change) : change();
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

  /** Redacts a message that may hold a secret before anything else is done, and answers without pointing at it. */
  private async discreetly(mx: Mx, event: MessageEvent, work: () => Promise<Text | undefined>): Promise<undefined> {
    const isRedacted = await admin("config.conceal", { eventId: event.id });
    await warn(mx, event, [await work(), !isRedacted && this.t("deleteIt")]);
    return undefined;
  }
}

/** Resolves to the complaint, if the value was refused. */
async function assign({ module, key }: Address, given: Assignment): Promise<string | undefined> {
  try {
    await admin("config.set", { module, key, ...given });
    return undefined;
  } catch (error) {
    if (error instanceof UsageError) return error.message || key;
    throw error;
  }
}

// Clients show the message that a reply points at, so the answer keeps the thread and drops the id.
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
