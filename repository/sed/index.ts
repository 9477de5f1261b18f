import { filters, html, loader, type MessageEvent, type Mx, UsageError, utils } from "keymoji";
import * as z from "zod";
import { compile, type Expression, type Piece, parse, substitute, unknownFlagIn } from "./expression.ts";

export const Meta = {
  name: "Sed",
  description: "Corrects a message with s/cats/dogs/, and shows what changed",
  version: "1.0.0",
  tags: ["text", "fun"],
  permissions: ["read:history"],
  dependencies: ["re2js@^2.10"],
};

/** What somebody said, as written or as last corrected. */
interface Saying {
  author: string;
  text: string;
  isEmote: boolean;
  isSpoiler: boolean;
}

const isExpression = filters.custom((event) => parse(event.body));

export class SedModule extends loader.Module {
  strings = {
    own: "{author} meant: {text}",
    other: "{corrector} thinks {author} meant: {text}",
    without: "{text} <i>(without {removed})</i>",
    notExpression: "Write it as s/old/new/, with any flags after the last slash.",
    unknownFlag: "There is no flag “{flag}”. The flags are g, i, m, s and a number.",
    badPattern: "That is no valid pattern ({problem}), and I did not find it as plain text either.",
    notInReply: "That changes nothing in the message that you replied to.",
    notFound: "That changes nothing in the latest messages. Reply to an older one to correct it.",
  };

  config = loader.config({
    watch: { schema: z.boolean(), default: true, description: "Whether s/old/new/ works without the command" },
    others: { schema: z.boolean(), default: true, description: "Whether people may correct each other's messages" },
    depth: { schema: z.int().min(1).max(200), default: 30, description: "How many messages back to look" },
  });

  @loader.command({ help: "Correct a message: sed s/cats/dogs/", usage: "s/old/new/[flags]", allowedFor: "everyone" })
  async sed(mx: Mx, event: MessageEvent) {
    const expression = parse(event.args);
    if (!expression) throw new UsageError(this.tPlain("notExpression"));
    return this.correct(mx, event, expression);
  }

  @loader.watcher(filters.text.and(isExpression()))
  async overheard(mx: Mx, event: MessageEvent, expression: Expression) {
    if (!this.config.get("watch")) return;
    const complaint = await this.correct(mx, event, expression);
    return expression.isClosed ? complaint : undefined;
  }

  /** Sends the correction, or else gives the reason why there is none. */
  private async correct(mx: Mx, event: MessageEvent, expression: Expression) {
    const flag = unknownFlagIn(expression);
    if (flag) return this.t("unknownFlag", { flag });
    const { pattern, problem } = compile(expression);
    for (const message of await this.candidates(mx, event)) {
      const saying = await this.sayingIn(message, event);
      if (!saying || (saying.author !== event.sender && !this.config.get("others"))) continue;
      const pieces = substitute(saying.text, pattern, expression);
      if (!pieces) continue;
      const id = await event.reply(await this.describe(saying, pieces, event.sender), { long: "truncate" });
      // So that a second correction builds on this one.
      await this.db.set(id, { ...saying, text: pieces.map(({ text }) => text).join("") }, { ttl: "1h" });
      return undefined;
    }
    return problem ? this.t("badPattern", { problem }) : this.t(event.replyToId ? "notInReply" : "notFound");
  }

  /** The newest first. */
  private async candidates(mx: Mx, event: MessageEvent): Promise<MessageEvent[]> {
    const { roomId, id, threadId, replyToId } = event;
    if (replyToId) return [await utils.repliedTo(event)].filter((message) => message !== undefined);
    const earlier = await utils.history(roomId, { limit: this.config.get("depth"), before: id, thread: threadId });
    const root = threadId ? await utils.getEvent(roomId, threadId) : undefined;
    return [...(root ? [root] : []), ...earlier.filter((message) => message.threadId === threadId)]
      .filter(({ body }) => !parse(body) && !body.startsWith(`${mx.prefix}sed `))
      .reverse();
  }

  private async sayingIn(message: MessageEvent, { replyToId }: MessageEvent): Promise<Saying | undefined> {
    const { id, sender: author, body: text, content } = message;
    const corrected = message.isFromBot ? await this.db.get<Saying>(id) : undefined;
    const isEmote = content.msgtype === "m.emote";
    // Bots' notices and files' names are corrected only when they are pointed at.
    if (corrected || (content.msgtype !== "m.text" && !isEmote && id !== replyToId)) return corrected;
    return { author, text, isEmote, isSpoiler: String(content.formatted_body).includes("data-mx-spoiler") };
  }

  private async describe(saying: Saying, pieces: Piece[], correctorId: string) {
    const [author, corrector] = [await utils.displayName(saying.author), await utils.displayName(correctorId)];
    const marked = pieces.map(({ text, was }) => (was === undefined || !text ? text : html`<b><u>${text}</u></b>`));
    let text = html`${saying.isEmote ? `* ${author} ` : ""}${marked}`;
    // Struck out in place, a removed word would still be read in notifications and across bridges.
    const removed = new Set(pieces.flatMap(({ text, was }) => (was && !text ? `“${was.trim() || was}”` : [])));
    if (removed.size > 0) text = this.t("without", { text, removed: [...removed].slice(0, 5).join(", ") });
    if (saying.isSpoiler) text = html`<span data-mx-spoiler>${text}</span>`;
    return this.t(saying.author === correctorId ? "own" : "other", { author, corrector, text });
  }
}
