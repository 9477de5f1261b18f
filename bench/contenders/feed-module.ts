// The benchmark puts this beside the files of the shipped Feeds module, in place of its index.ts.
import { parseRssFeed } from "feedsmith";
import { loader } from "keymoji";
import { parseFeed, timeOf } from "./parse.ts";
import { decode } from "./text.ts";

export const Meta = {
  name: "Feed",
  description: "Parses a feed",
  version: "1.0.0",
  tags: [],
  permissions: ["net:127.0.0.1"],
  dependencies: ["feedsmith@^3", "htmlparser2@^10"],
};

export class FeedModule extends loader.Module {
  strings = {};
  bytes = new Uint8Array();

  @loader.command({ help: "Download the feed", allowedFor: "everyone" })
  async download(_mx, event) {
    this.bytes = await (await fetch(event.args)).bytes();
    return `${this.bytes.length}`;
  }

  @loader.command({ help: "Parse it as Feeds does", allowedFor: "everyone" })
  async feeds() {
    const { items } = parseFeed(await decode(this.bytes, "application/rss+xml"));
    const oldest = items.at(-1);
    return `${items.length} ${timeOf(oldest)} ${oldest.link}`;
  }

  @loader.command({ help: "Parse it with a general package", allowedFor: "everyone" })
  feedsmith() {
    const { items } = parseRssFeed(new TextDecoder().decode(this.bytes), { parseDateFn: Date.parse });
    const oldest = items.at(-1);
    return `${items.length} ${oldest.pubDate} ${oldest.link}`;
  }
}
