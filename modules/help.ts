import type { EmojiCallbackContext, MessageEvent, Mx, Text } from "keymoji";
import { EmojiButton, EmojiKeyBoard, html, loader, UsageError, utils } from "keymoji";
import { admin, type CommandInfo, type ModuleInfo } from "keymoji/admin";

export const Meta = {
  name: "Help",
  description: "Lists the modules and their commands",
  version: "1.0.0",
  tags: ["core"],
};

const PAGE_SIZE = 5;

@loader.tds
export class HelpModule extends loader.Module {
  strings = {
    page: "<b>Modules</b> · {page} / {pages}\n\n{entries}\n\n<code>{prefix}help &lt;module&gt;</code> tells more.",
    entry: "<b>{name}</b>: {summary}",
    module: "<b>{name}</b> {version}\n{description}",
    failed: "⚠️ failed to load",
    disabled: "⚠️ disabled",
    aliases: " (also {aliases})",
  };

  @loader.command({ help: "List the modules, or explain one", usage: "[module]" })
  async help(mx: Mx, event: MessageEvent): Promise<Text | undefined> {
    const all = await admin("modules.list", {});
    if (event.args) return this.explain(mx, find(all, event.args, mx.prefix));
    const rows = [[new EmojiButton({ emoji: "⬅️", data: -1 }), new EmojiButton({ emoji: "➡️", data: 1 })]];
    const keyboard = new EmojiKeyBoard({ rows, callback: this.turn, data: { page: 0 }, ttl: "1d" });
    await utils.answer(mx, this.page(mx, all, 0), {
      event,
      replyMarkup: all.length > PAGE_SIZE ? keyboard : undefined,
    });
    return undefined;
  }

  @loader.callback()
  async turn(ctx: EmojiCallbackContext<number, { page: number }>): Promise<void> {
    const all = await admin("modules.list", {});
    const pages = Math.ceil(all.length / PAGE_SIZE);
    ctx.data.page = (ctx.data.page + ctx.payload + pages) % pages;
    await ctx.edit(this.page(ctx.mx, all, ctx.data.page));
  }

  private page({ prefix }: Mx, all: ModuleInfo[], page: number): Text {
    const entries = all
      .slice(page * PAGE_SIZE, (page + 1) * PAGE_SIZE)
      .map(({ name, state, description, commands }) => {
        if (state === "failed" || state === "disabled") return this.t("entry", { name, summary: this.t(state) });
        const usable = commands
          .filter(({ allowed }) => allowed)
          .map((command) => html`<code>${prefix}${command.name}</code>`);
        return this.t("entry", {
          name,
          summary: html.join([description, html.join(usable, " ")], usable.length > 0 ? " · " : ""),
        });
      });
    return this.t("page", {
      page: page + 1,
      pages: Math.ceil(all.length / PAGE_SIZE),
      entries: html.join(entries),
      prefix,
    });
  }

  private explain({ prefix }: Mx, { name, version, description, commands, problem }: ModuleInfo): Text {
    const line = ({ name, usage, help, aliases }: CommandInfo): Text => {
      const also =
        aliases.length > 0 ? this.t("aliases", { aliases: aliases.map((alias) => prefix + alias).join(", ") }) : "";
      return html`<code>${`${prefix}${name} ${usage}`.trim()}</code>: ${help}${also}`;
    };
    const parts = [
      this.t("module", { name, version, description }),
      commands.length > 0 && html.join(commands.map(line)),
      problem && html`⚠️ ${problem}`,
    ];
    return html.join(parts.filter(Boolean), "\n\n");
  }
}

/** By its own name, or by one of its commands. */
function find(all: ModuleInfo[], typed: string, prefix: string): ModuleInfo {
  const wanted = (typed.startsWith(prefix) ? typed.slice(prefix.length) : typed).toLowerCase();
  const is = (name: string): boolean => name.toLowerCase() === wanted;
  const found =
    all.find(({ name }) => is(name)) ??
    all.find(({ commands }) => commands.some(({ name, aliases }) => [name, ...aliases].some(is)));
  if (!found)
    throw new UsageError(
      `There is no module or command called ${typed}. The modules are: ${all.map(({ name }) => name).join(", ")}.`,
    );
  return found;
}
