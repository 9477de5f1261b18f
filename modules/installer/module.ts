import type { AnswerOptions, EmojiCallbackContext, MessageEvent, Mx, Text } from "keymoji";
import { EmojiButton, EmojiKeyBoard, html, loader, pagedList, UsageError, utils } from "keymoji";
import { admin, type ModuleInfo, type Review, type SearchResult, type Wanted } from "keymoji/admin";
import { awaitNearbyFile } from "./nearby-file.ts";
import {
  parseWanted,
  showNoReview,
  showOffer,
  showSearchNotes,
  showUnreadable,
  showUpdates,
  unwrap,
} from "./repositories.ts";
import { showReview } from "./review.ts";
import { strings, type Translate } from "./strings.ts";

type Decision = "install" | "inherit" | "fresh" | "cancel";
type Asker = AnswerOptions["event"];
type Removal = "keep" | "delete" | "cancel";

const OWNER = { allowedFor: "owner", tags: ["admin"] };
const ICONS = { running: "🟢", loading: "🟡", failed: "🔴", disabled: "⚪" };
const MOST_OFFERS = 50;
// Each review takes three writes to the homeserver, which rate-limits them.
const MOST_REVIEWS = 5;

@loader.tds
export class InstallerModule extends loader.Module {
  strings = strings;
  private readonly translate: Translate = (key, values) => this.t(key, values);

  // The search result is kept as the menu's parameter, so that turning a page does not query the repositories again.
  private readonly offers = pagedList("offers", {
    source: ({ result }: { result: SearchResult; prefix: string }) => result.offers,
    title: () => this.t("offers"),
    footer: ({ result, prefix }) => showSearchNotes(result, prefix, this.translate),
    item: (offer) => showOffer(offer, this.translate),
    select: async (ctx, { name, version, repository }) => {
      const notes = await this.offerByName(ctx.mx, ctx, { name, range: version, repository });
      return notes.length > 0 ? html.join(notes) : undefined;
    },
    allowedSenders: "owner",
    ttl: "1d",
  });

  @loader.command({
    ...OWNER,
    help: "Review and install a module: send or reply to its file, or give its address or its name in a repository",
    aliases: ["mdl"],
    usage: "[address | name[@range] [repository]]",
  })
  async install(mx: Mx, event: MessageEvent): Promise<void> {
    const review = await this.reviewGiven(event);
    if (review) return this.offer(mx, event, review);
    const notes = await this.offerByName(mx, event, parseWanted(event.args));
    if (notes.length > 0) await utils.answer(mx, html.join(notes), { event });
  }

  @loader.command({ ...OWNER, help: "Review newer versions from the modules' repositories", usage: "[module]" })
  async update(mx: Mx, event: MessageEvent): Promise<Text | undefined> {
    const module = unwrap(event.args) || undefined;
    const updates = await admin("repositories.updates", { module });
    const notes = showUpdates(updates, this.translate);
    if (notes.length + updates.newer.length === 0)
      return this.t(module ? "notTracked" : "noneTracked", { name: module });
    for (const { name, version, repository } of updates.newer.slice(0, MOST_REVIEWS)) {
      try {
        notes.push(...(await this.offerByName(mx, event, { name, range: version, repository })));
      } catch (error) {
        if (!(error instanceof UsageError)) throw error;
        notes.push(this.t("notUpdated", { name, version, problem: error.message }));
      }
    }
    const later = updates.newer.slice(MOST_REVIEWS).map(({ name }) => name);
    if (later.length > 0) notes.push(this.t("moreUpdates", { list: later.join(", "), prefix: mx.prefix }));
    return notes.length > 0 ? html.join(notes) : undefined;
  }

  @loader.command({ ...OWNER, help: "Find modules in the repositories", aliases: ["msearch"], usage: "[words]" })
  async search({ prefix }: Mx, event: MessageEvent): Promise<Text | undefined> {
    const result = await admin("repositories.search", { query: unwrap(event.args), limit: MOST_OFFERS });
    if (result.offers.length === 0) return showSearchNotes(result, prefix, this.translate);
    await this.offers.open(event, { result, prefix });
    return undefined;
  }

  @loader.command({ ...OWNER, help: "Add a repository of modules, or list the repositories", usage: "[address]" })
  async addrepo({ prefix }: Mx, { args }: MessageEvent): Promise<Text> {
    if (args) {
      const added = await admin("repositories.add", { url: unwrap(args) });
      return this.t(added.isNew ? "repositoryAdded" : "repositoryKnown", { ...added, prefix });
    }
    const lines = (await admin("repositories.list", {})).map((repository) => `• ${repository}`);
    return this.t(lines.length > 0 ? "repositories" : "noRepositories", { lines: html.join(lines), prefix });
  }

  @loader.command({ ...OWNER, help: "Remove a repository, and keep its modules", usage: "<address>" })
  async delrepo(_mx: Mx, { args }: MessageEvent): Promise<Text> {
    if (!args) throw new UsageError(this.tPlain("noAddress"));
    return this.t("repositoryRemoved", { repository: await admin("repositories.remove", { url: unwrap(args) }) });
  }

  @loader.callback()
  async decided(ctx: EmojiCallbackContext<Decision, { id: string; name: string }>): Promise<void> {
    const { id, name } = ctx.data;
    await ctx.close();
    try {
      if (ctx.payload === "cancel") await ctx.edit(this.t("cancelled"));
      else {
        const inheritData = ctx.payload === "install" ? undefined : ctx.payload === "inherit";
        await ctx.reply(
          this.t("installed", { ...(await admin("install.confirm", { id, inheritData })), prefix: ctx.mx.prefix }),
        );
      }
    } catch (error) {
      if (!(error instanceof UsageError)) throw error;
      await ctx.reply(this.t("notInstalled", { name, problem: error.message }));
    }
    await admin("install.discard", { id });
  }

  @loader.command({
    ...OWNER,
    help: "Remove a module, after asking what to do with its data",
    aliases: ["unmd"],
    usage: "<module>",
  })
  async uninstall(mx: Mx, event: MessageEvent): Promise<Text | undefined> {
    const wanted = this.nameIn(event).toLowerCase();
    const found = (await admin("modules.list", {})).find(({ name }) => name.toLowerCase() === wanted);
    if (!found || found.builtin)
      return this.t(found ? "builtin" : "noSuchModule", { name: this.nameIn(event), prefix: mx.prefix });
    const rows = [
      [this.button("✅", "keep", "keepData")],
      [this.button("🗑️", "delete", "deleteData")],
      [this.button("❌", "cancel", "cancel")],
    ];
    const replyMarkup = new EmojiKeyBoard({
      rows,
      callback: this.removal,
      data: { name: found.name },
      allowedSenders: "owner",
      ttl: "1h",
    });
    await utils.answer(mx, this.t("askUninstall", { name: found.name }), { event, replyMarkup });
    return undefined;
  }

  @loader.callback()
  async removal(ctx: EmojiCallbackContext<Removal, { name: string }>): Promise<void> {
    const { name } = ctx.data;
    const keepData = ctx.payload === "keep";
    await ctx.close();
    if (ctx.payload !== "cancel") await admin("modules.uninstall", { module: name, keepData });
    await ctx.edit(
      this.t(ctx.payload === "cancel" ? "cancelled" : keepData ? "uninstalledKept" : "uninstalledDeleted", { name }),
    );
  }

  @loader.command({ ...OWNER, help: "Go back to a module's previous version", usage: "<module>" })
  async rollback(_mx: Mx, event: MessageEvent): Promise<Text> {
    return this.t("rolledBack", { ...(await admin("modules.rollback", { module: this.nameIn(event) })) });
  }

  @loader.command({ ...OWNER, help: "Start a module that is disabled or has failed", usage: "<module>" })
  async enable(_mx: Mx, event: MessageEvent): Promise<Text> {
    return this.t("enabled", { ...(await admin("modules.enable", { module: this.nameIn(event) })) });
  }

  @loader.command({ ...OWNER, help: "Stop a module, and keep it installed", usage: "<module>" })
  async disable(_mx: Mx, event: MessageEvent): Promise<Text> {
    return this.t("disabled", { ...(await admin("modules.disable", { module: this.nameIn(event) })) });
  }

  @loader.command({ ...OWNER, help: "Read a module from its files again, or all that have changed", usage: "[module]" })
  async reload(_mx: Mx, event: MessageEvent): Promise<Text> {
    const { loaded, removed, problems } = await admin("modules.reload", {
      module: event.args ? this.nameIn(event) : undefined,
    });
    const lines = [
      loaded.length > 0 && this.t("reloaded", { list: loaded.join(", ") }),
      removed.length > 0 && this.t("removed", { list: removed.join(", ") }),
      ...problems.map((problem) => `❌ ${problem}`),
    ].filter(Boolean);
    return lines.length > 0 ? html.join(lines) : this.t("unchanged");
  }

  @loader.command({ help: "List the modules and their states", tags: ["admin"] })
  async modules(): Promise<Text> {
    const line = ({ name, version, state, builtin, problem }: ModuleInfo): Text =>
      this.t("moduleLine", {
        icon: ICONS[state],
        name,
        version: version && ` ${version}`,
        state: this.t(state === "disabled" ? "off" : state === "running" && builtin ? "runningBuiltin" : state),
        problem: problem ? `: ${problem.slice(0, 200)}` : "",
      });
    return html.join((await admin("modules.list", {})).map(line));
  }

  /** The review of a file or an address, or undefined when the command gives a name. */
  private async reviewGiven(event: MessageEvent): Promise<Review | undefined> {
    const { id, args, content, replyToId } = event;
    if (content.url !== undefined || content.file !== undefined) return admin("install.reviewMessage", { eventId: id });
    if (/^<?https?:\/\//i.test(args)) return admin("install.reviewUrl", { url: args.replace(/^<|>$/g, "") });
    if (args) return undefined;
    const eventId = replyToId ?? (await awaitNearbyFile(event));
    if (eventId !== undefined) return admin("install.reviewMessage", { eventId });
    throw new UsageError(this.tPlain("noSource"));
  }

  /** Shows the review of a repository's module, and resolves to whatever else the owner should be told. */
  private async offerByName(mx: Mx, event: Asker, wanted: Wanted): Promise<Text[]> {
    const lookup = await admin("repositories.review", wanted);
    const warnings = showUnreadable(lookup.unreadable, this.translate);
    if (lookup.kind !== "review") return [showNoReview(lookup, wanted, mx.prefix, this.translate), ...warnings];
    await this.offer(mx, event, lookup.review, warnings);
    return [];
  }

  private async offer(mx: Mx, event: Asker, review: Review, warnings: Text[] = []): Promise<void> {
    const { id, name, keptData } = review;
    const choices: EmojiButton<Decision>[] = [this.button("✅", "install", "install")];
    if (keptData)
      choices.push(
        keptData.isSame ? this.button("🆕", "fresh", "installFresh") : this.button("♻️", "inherit", "installWithData"),
      );
    const rows = [[...choices, this.button("❌", "cancel", "cancel")]];
    const replyMarkup = new EmojiKeyBoard({
      rows,
      callback: this.decided,
      data: { id, name },
      allowedSenders: "owner",
      ttl: "1d",
    });
    const text = html.join([...warnings, showReview(review, mx.prefix, this.translate)], "\n\n");
    await utils.answer(mx, text, { event, replyMarkup });
  }

  private nameIn({ args }: MessageEvent): string {
    if (!args) throw new UsageError(this.tPlain("noName"));
    return unwrap(args);
  }

  private button<const Payload extends string>(
    emoji: string,
    data: Payload,
    label: keyof typeof strings,
  ): EmojiButton<Payload> {
    return new EmojiButton({ emoji, data, label: this.tPlain(label), confirms: true });
  }
}
