import { generateOpml, type Opml, parseOpml } from "feedsmith";
import { webAddress } from "./parse.ts";
import { clip } from "./text.ts";

export interface Listed {
  title: string;
  /** Empty if the file's address for it is no web address. */
  url: string;
}

/** The feeds of a reader's export, out of whatever folders they are in. None if it is no OPML. */
export function readOpml(text: string): Listed[] {
  const within = (outlines: Opml.Outline<string>[] = []): Listed[] =>
    outlines.flatMap(({ xmlUrl, title, text, outlines: inner }) => {
      const url = webAddress(xmlUrl?.replace(/^feed:(?=\/\/)/, "https:").replace(/^feed:/, ""));
      return [...(xmlUrl ? [{ title: clip(title ?? text ?? "", 100), url }] : []), ...within(inner)];
    });
  try {
    return within(parseOpml(text).body?.outlines);
  } catch {
    return [];
  }
}

export function writeOpml(feeds: Listed[]): string {
  const outlines = feeds.map(({ title, url }) => ({ type: "rss", text: title, title, xmlUrl: url }));
  return generateOpml({ head: { title: "Feeds" }, body: { outlines } });
}
