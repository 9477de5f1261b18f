import type { MessageEvent, Mx, Text } from "keymoji";
import { html, loader, menu, pagedList, UsageError } from "keymoji";
import { admin, type CommandInfo, type ModuleInfo } from "keymoji/admin";

export const Meta = {
  name: "Help",
  description: "Lists the modules and their commands",
  version: "1.0.0",
  tags: ["core"],
};

/** The command prefix, which may differ by room. */
type Prefixed = { prefix: string };

@loader.tds
export class HelpModule extends loader.Module {
  strings = {
    title: "<b>Modules</b>",
    more: "Press a number, or send <code>{prefix}help &lt;module&gt;</code>, to learn more.",
    entry: "<b>{name}</b>: {summary}",
    module: "<b>{name}</b> {version}\n{description}",
    failed: "⚠️ failed to load",
    disabled: "⚠️ disabled",
    aliases: " (also {aliases})",
    unknown: "There is no module or command called {typed}. The modules are: {names}.",
  };

  private readonly modules = pagedList("modules", {
    source: (_: Prefixed) => admin("modules.list", {}),
    title: () => this.t("title"),
    footer: ({ prefix }) => this.t("more", { prefix }),
    id: ({ name }) => name,
    item: (module, _index, { prefix }) => this.summarise(prefix, module),
    select: (ctx, { name }) => ctx.open(this.module, { ...ctx.params, name }),
    ttl: "1d",
  });

  private readonly module = menu("module", {
    title: async ({ prefix, name }: Prefixed & { name: string }) => {
      const found = (await admin("modules.list", {})).find((one) => one.name === name);
      return found && this.explain(prefix, found);
    },
  });

  @loader.command({ help: "List the modules, or explain one", usage: "[module]" })
  async help({ prefix }: Mx, event: MessageEvent): Promise<Text | undefined> {
    if (event.args) {
      const all = await admin("modules.list", {});
      const found = find(all, event.args, prefix);
      if (found) return this.explain(prefix, found);
      throw new UsageError(
        this.tPlain("unknown", { typed: event.args, names: all.map(({ name }) => name).join(", ") }),
      );
    }
    await this.modules.open(event, { prefix });
    return undefined;
  }

  private summarise(prefix: string, { name, state, description, commands }: ModuleInfo): Text {
    if (state === "failed" || state === "disabled") return this.t("entry", { name, summary: this.t(state) });
    const usable = commands
      .filter(({ allowed }) => allowed)
      .map((command) => html`<code>${prefix}${command.name}</code>`);
    const summary = html.join([description, html.join(usable, " ")], usable.length > 0 ? " · " : "");
    return this.t("entry", { name, summary });
  }

  private explain(prefix: string, { name, version, description, commands, problem }: ModuleInfo): Text {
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

/** Finds a module by its own name, or by the name of one of its commands. */
function find(all: ModuleInfo[], typed: string, prefix: string): ModuleInfo | undefined {
  const wanted = (typed.startsWith(prefix) ? typed.slice(prefix.length) : typed).toLowerCase();
  const is = (name: string): boolean => name.toLowerCase() === wanted;
  return (
    all.find(({ name }) => is(name)) ??
    all.find(({ commands }) => commands.some(({ name, aliases }) => [name, ...aliases].some(is)))
  );
}
