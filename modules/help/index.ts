import type { MessageEvent, Mx, Text } from "keymoji";
import { html, loader, menu, pagedList, UsageError } from "keymoji";
import { admin, type HelpCommand, type HelpEntry } from "keymoji/admin";
import { findTopic, type Topic } from "./topics.ts";

export const Meta = {
  name: "Help",
  description: "Lists the modules and their commands",
  version: "1.0.0",
  tags: ["core"],
};

const LONGEST_ECHO = 100;

interface Reading {
  /** The command prefix, which may differ by room. */
  prefix: string;
  /**
   * Who opened the menu. An owner may press its buttons too, which must not show the opener what is for owners. Menus
   * that version 0.1.0 opened have none.
   */
  readerId?: string;
}

@loader.tds
export class HelpModule extends loader.Module {
  strings = {
    title: "<b>Modules</b>",
    more: "Press a number, or send <code>{prefix}help &lt;module, command or tag&gt;</code>, to learn more.",
    entry: "<b>{name}</b>: {summary}",
    module: "<b>{name}</b> {version}\n{description}",
    partOf: "It is part of <b>{name}</b>: <code>{prefix}help {name}</code>",
    tagged: "<b>Tagged {tag}</b>",
    failed: "⚠️ failed to load",
    disabled: "⚠️ disabled",
    aliases: " (also {aliases})",
    unknown: "You have no module, command or tag called {typed} here. Your modules are: {names}.",
  };

  private readonly modules = pagedList("modules", {
    source: ({ readerId }: Reading) => admin("help.modules", { readerId }),
    title: () => this.t("title"),
    footer: ({ prefix }) => this.t("more", { prefix }),
    id: ({ name }) => name,
    item: (module, _index, { prefix }) => this.summarise(prefix, module),
    select: (ctx, { name }) => ctx.open(this.module, { ...ctx.params, name }),
    // The first screen and three page turns then fit in the ten writes that Synapse allows in a burst.
    pageSize: 4,
    ttl: "1d",
  });

  private readonly module = menu("module", {
    title: async ({ prefix, readerId, name }: Reading & { name: string }) => {
      const found = (await admin("help.modules", { readerId })).find((one) => one.name === name);
      return found && this.explainModule(prefix, found);
    },
  });

  @loader.command({
    help: "List what you may use here, or explain a module, a command or a tag",
    usage: "[module, command or tag]",
    allowedFor: "everyone",
  })
  async help({ prefix }: Mx, event: MessageEvent): Promise<Text | undefined> {
    if (!event.args) {
      await this.modules.open(event, { prefix, readerId: event.sender });
      return undefined;
    }
    const all = await admin("help.modules", {});
    const topic = findTopic(all, event.args, prefix);
    if (topic) return this.explain(prefix, topic);
    const names = all.map(({ name }) => name).join(", ");
    throw new UsageError(this.tPlain("unknown", { typed: event.args.slice(0, LONGEST_ECHO), names }));
  }

  private explain(prefix: string, topic: Topic): Text {
    if (topic.kind === "module") return this.explainModule(prefix, topic.module);
    if (topic.kind === "command") {
      const lines = topic.commands.map((command) => this.line(prefix, command));
      return html.join([...lines, this.t("partOf", { prefix, name: topic.module.name })]);
    }
    const entries = topic.modules.map((module) => this.summarise(prefix, module));
    return html.join([this.t("tagged", { tag: topic.tag }), ...entries]);
  }

  private summarise(prefix: string, { name, state, description, commands }: HelpEntry): Text {
    if (state === "failed" || state === "disabled") return this.t("entry", { name, summary: this.t(state) });
    const words = commands.map((command) => html`<code>${prefix}${command.name}</code>`);
    const summary = html.join([description, html.join(words, " ")], words.length > 0 ? " · " : "");
    return this.t("entry", { name, summary });
  }

  private explainModule(prefix: string, { name, version, description, commands, problem }: HelpEntry): Text {
    const parts = [
      this.t("module", { name, version, description }),
      commands.length > 0 && html.join(commands.map((command) => this.line(prefix, command))),
      problem && html`⚠️ ${problem}`,
    ];
    return html.join(parts.filter(Boolean), "\n\n");
  }

  private line(prefix: string, { name, usage, help, aliases }: HelpCommand): Text {
    const also =
      aliases.length > 0 ? this.t("aliases", { aliases: aliases.map((alias) => prefix + alias).join(", ") }) : "";
    return html`<code>${`${prefix}${name} ${usage}`.trim()}</code>: ${help}${also}`;
  }
}
