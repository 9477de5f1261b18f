import { TextDecoder } from "./text.ts";

// As far as a browser looks for a page's own declaration.
const HEAD_BYTES = 1024;

/**
 * A body's text, by the first of these that names a known charset: a byte order mark, the Content-Type, and an XML or
 * HTML document's own declaration. Without any it is UTF-8.
 */
export function decodeDeclared(bytes: Uint8Array, contentType: string | null | undefined): string {
  const type = contentType ?? "";
  const head = String.fromCharCode(...bytes.subarray(0, HEAD_BYTES));
  for (const label of [markedIn(head), /charset\s*=\s*["']?([\w:.-]+)/i.exec(type)?.[1], declaredIn(head, type)]) {
    const decoder = label && decoderOf(label);
    if (decoder) return decoder.decode(bytes);
  }
  return new TextDecoder().decode(bytes);
}

function markedIn(head: string): string | undefined {
  if (head.startsWith("\xEF\xBB\xBF")) return "utf-8";
  if (head.startsWith("\xFF\xFE")) return "utf-16le";
  return head.startsWith("\xFE\xFF") ? "utf-16be" : undefined;
}

function declaredIn(head: string, type: string): string | undefined {
  const xml = /^\s*<\?xml[^>]*\sencoding\s*=\s*["']([\w:.-]+)/.exec(head)?.[1];
  const html = /html|^$/i.test(type) ? /<meta[^>]*[\s;"']charset\s*=\s*["']?([\w:.-]+)/i.exec(head)?.[1] : undefined;
  // A declaration that could be read as ASCII is not in UTF-16, whatever it says.
  return (xml ?? html)?.replace(/^utf-16.*/i, "utf-8");
}

function decoderOf(label: string): TextDecoder | undefined {
  try {
    return new TextDecoder(label);
  } catch {
    return undefined;
  }
}
