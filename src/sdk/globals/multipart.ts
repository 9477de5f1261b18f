import { atob, toBase64 } from "./base64.ts";
import { Blob, contentOf, File } from "./blob.ts";
import { digestOf } from "./digest.ts";
import { FormData } from "./form-data.ts";
import { URLSearchParams } from "./search-params.ts";
import { toHex } from "./support.ts";
import { TextDecoder } from "./text.ts";

const withCrlf = (text: string): string => text.replace(/\r\n?|\n/g, "\r\n");
const quoted = (name: string): string => `"${name.replace(/["\r\n]/g, encodeURIComponent)}"`;

/** A form as a body. */
export function encodeForm(form: FormData): { bytes: Uint8Array; type: string } {
  const parts = [...form].map(([name, value]) => {
    const head = `Content-Disposition: form-data; name=${quoted(withCrlf(name))}`;
    if (typeof value === "string") return new Blob([`${head}\r\n\r\n${withCrlf(value)}`]);
    const type = value.type || "application/octet-stream";
    return new Blob([`${head}; filename=${quoted(value.name)}\r\nContent-Type: ${type}\r\n\r\n`, value]);
  });
  // No content holds its own digest. Unlike a random boundary, it is the same when a handler runs again.
  const digest = digestOf("SHA-256", contentOf(new Blob(parts))).subarray(0, 20);
  const boundary = `----${toHex(digest)}`;
  const whole = new Blob([...parts.flatMap((part) => [`--${boundary}\r\n`, part, "\r\n"]), `--${boundary}--\r\n`]);
  return { bytes: contentOf(whole), type: `multipart/form-data; boundary=${boundary}` };
}

/** The form that a body holds, in either of the two encodings of forms. */
export function decodeForm(bytes: Uint8Array, contentType: string): FormData {
  const form = new FormData();
  const decoder = new TextDecoder();
  if (/^application\/x-www-form-urlencoded/i.test(contentType)) {
    for (const [name, value] of new URLSearchParams(decoder.decode(bytes))) form.append(name, value);
    return form;
  }
  const boundary = /^multipart\/form-data.*boundary="?([^";]+)/i.exec(contentType)?.[1];
  if (!boundary) throw new TypeError("The body is not a form: its Content-Type says otherwise");
  // One character for each byte, so that a place in the text is a place in the bytes.
  const text = atob(toBase64(bytes));
  const mark = `--${boundary}`;
  for (let at = text.indexOf(mark); at < 0 || !text.startsWith("--", at + mark.length); ) {
    const [start, end] = [text.indexOf("\r\n\r\n", at), text.indexOf(`\r\n${mark}`, at)];
    const head = decoder.decode(bytes.subarray(at, start));
    const name = parameter(head, "name");
    if (at < 0 || start < 0 || end < start || name === undefined) throw new TypeError("The form's body is damaged");
    const [content, filename] = [bytes.subarray(start + 4, end), parameter(head, "filename")];
    const type = /^content-type: *(.*)/im.exec(head)?.[1];
    form.append(name, filename === undefined ? decoder.decode(content) : new File([content], filename, { type }));
    at = end + 2;
  }
  return form;
}

function parameter(head: string, name: string): string | undefined {
  return new RegExp(`; *${name}="([^"]*)"`, "i").exec(head)?.[1]?.replace(/%(?:22|0D|0A)/g, decodeURIComponent);
}
