import { loader, type MessageEvent, type Mx, UsageError, utils } from "keymoji";
import { drawCard } from "./card.ts";
import { Part } from "./part.ts";

const NO_FONT = /[\p{Script=Han}\p{Script=Hiragana}\p{Script=Katakana}\p{Script=Hangul}]/u;

async function avatarOf(userId: string): Promise<string | undefined> {
  try {
    const file = await utils.downloadAvatar(userId);
    const small =
      file && (await utils.convertImage(file.data, { width: 192, height: 192, fit: "cover", format: "png" }));
    return small && `data:image/png;base64,${Buffer.from(small.data).toString("base64")}`;
  } catch {
    // An avatar may be any file, on a server that is down. The card does without.
    return undefined;
  }
}

/** Quote cards. */
export class Quotes extends Part {
  @loader.command({
    help: "Make a picture of the message that you reply to, or of your own words",
    usage: "[text]",
    allowedFor: "owner",
  })
  async quote(mx: Mx, event: MessageEvent) {
    // Typed words are always the typist's, so that no card puts words into another's mouth.
    const source = event.args ? event : await utils.repliedTo(event);
    const isBareFile =
      source && (source.content.url ?? source.content.file) && (source.content.filename ?? source.body) === source.body;
    const text = event.args || (isBareFile ? "" : source?.body.trim());
    if (!source || !text) throw new UsageError(this.tPlain("nothingToQuote"));
    if (NO_FONT.test(text)) return this.t("noFont");
    const shown = await utils.displayName(source.sender);
    const name = NO_FONT.test(shown) ? source.sender : shown;
    const svg = drawCard({ text, name, date: mx.format.date(source.timestamp), avatar: await avatarOf(source.sender) });
    const media = { ...(await utils.convertImage(svg)), name: "quote.png" };
    await event.reply(this.t("quoted", { name }), { media, by: "repost" });
  }
}
