// A client writes a mention as a link in a message's markup, and as the bare name in its text.
import type { EventData } from "./protocol.ts";

export const ANCHOR: RegExp = /<a\s[^>]{0,800}?href=["']([^"']{1,800})["'][^>]{0,800}>(.{0,800}?)<\/a>/gs;
export const MARKDOWN_LINK: RegExp = /\[(?:\\.|[^\]\\]){0,255}\]\(([^)\s]{1,800})\)/g;
export const ENTITIES: Record<string, string> = { amp: "&", lt: "<", gt: ">", quot: '"', apos: "'", nbsp: " " };

/** A user's or a room's pill, and where it stands in a command's arguments. */
export interface Pill {
  id: string;
  start: number;
  end: number;
}

/** The user or room that a matrix.to or matrix: link points to. */
export function idInLink(url: string): string | undefined {
  const web = /^<?https:\/\/matrix\.to\/#\/([^?/>]+)(?:\?[^>]*)?>?$/.exec(url)?.[1];
  const [, kind = "", name] = /^matrix:(u|r|roomid)\/([^?/]+)(?:\?.*)?$/.exec(url) ?? [];
  const encoded = web ?? (name && `${{ u: "@", r: "#" }[kind] ?? "!"}${name}`);
  try {
    const id = decodeURIComponent(encoded ?? "");
    return /^[@!#]\S+$/.test(id) ? id : undefined;
  } catch {
    return undefined;
  }
}

function textOf(markup: string): string {
  return markup
    .replace(/<[^<>]{0,800}>/g, "")
    .replace(/&(#x?)?(\w{1,6});/g, (entity, number: string | undefined, name: string) => {
      const code = number ? Number.parseInt(name, number === "#x" ? 16 : 10) : Number.NaN;
      return code <= 0x10ffff ? String.fromCodePoint(code) : (ENTITIES[name] ?? entity);
    });
}

/** The pills among a command's arguments, in order. */
export function pillsIn({ content, body, args }: Pick<EventData, "content" | "body" | "args">): Pill[] {
  const written = Array.from(args.matchAll(MARKDOWN_LINK)).flatMap(({ 0: link, 1: url = "", index: start = 0 }) => {
    const id = idInLink(url);
    return id ? { id, start, end: start + link.length } : [];
  });
  const { formatted_body: markup } = content;
  const offset = body.lastIndexOf(args);
  if (written.length > 0 || typeof markup !== "string" || offset < 0) return written;
  const pills: Pill[] = [];
  let [inBody, inMarkup] = [0, 0];
  for (const { 0: anchor, 1: url = "", 2: inner = "", index = 0 } of markup.matchAll(ANCHOR)) {
    const [id, label] = [idInLink(url), textOf(inner)];
    if (!id || label === "") continue;
    // The same name may have been typed before the pill, as a plain word.
    const before = textOf(markup.slice(inMarkup, index));
    const spelt = before + label;
    let start = body.indexOf(label, inBody);
    for (let at = spelt.indexOf(label); at < before.length && start >= 0; at = spelt.indexOf(label, at + 1))
      start = body.indexOf(label, start + 1);
    if (start < 0) continue;
    [inBody, inMarkup] = [start + label.length, index + anchor.length];
    // Some clients leave the "@" or "#" of a name outside its link.
    const sigil = Number(/^[@#]$/.test(body.charAt(start - 1)));
    if (start >= offset) pills.push({ id, start: start - sigil - offset, end: inBody - offset });
  }
  return pills;
}
