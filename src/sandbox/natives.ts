import { createHash, createHmac, randomBytes } from "node:crypto";
import * as z from "zod";
import type { TokenBucket } from "../base/bucket.ts";
import { dateFormatAllowance, formatWithIntl, intlRequest } from "./intl.ts";
import { callIntl, intlCall } from "./intl-objects.ts";

// The host side of src/sdk/globals. These run on the sandbox's thread, where QuickJS cannot interrupt them, so the
// size of every argument is capped.
const KIB = 1024;
// Converting an international host name takes quadratic time, which keeps this cap low.
const LONGEST_URL = 32 * KIB;
const LONGEST_QUERY = 1024 * KIB;
const LONGEST_DATA = 64 * 1024 * KIB;

const SETTABLE = [
  "protocol",
  "username",
  "password",
  "host",
  "hostname",
  "port",
  "pathname",
  "search",
  "hash",
] as const;

function checkSize(what: string, size: number, cap: number): void {
  if (size > cap) throw new RangeError(`${what} is too long: a module may pass at most ${cap} bytes`);
}

/** What the calling module has left. */
interface Allowances {
  dateFormats: TokenBucket;
}

type Native = (argument: string, allowances: Allowances) => string;

export const newAllowances = (): Allowances => ({ dateFormats: dateFormatAllowance() });

/** A function from JSON to JSON. It answers null where `run` refuses the input, and the guest throws the fitting error. */
function define<Input>(
  what: string,
  cap: number,
  schema: z.ZodType<Input>,
  run: (input: Input, allowances: Allowances) => unknown,
): Native {
  return (argument, allowances) => {
    checkSize(what, Buffer.byteLength(argument), cap);
    const input = schema.parse(JSON.parse(argument));
    return jsonOrNull(() => run(input, allowances));
  };
}

function jsonOrNull(run: () => unknown): string {
  try {
    return JSON.stringify(run());
  } catch {
    return "null";
  }
}

function partsOf(url: URL): Record<string, string> {
  return Object.fromEntries([...SETTABLE, "href" as const, "origin" as const].map((part) => [part, url[part]]));
}

const urlToParse = z.object({ input: z.string(), base: z.string().optional() });
const urlToChange = z.object({ href: z.string(), part: z.enum(SETTABLE), value: z.string() });
const digestRequest = z.object({
  hash: z.enum(["SHA-1", "SHA-256", "SHA-384", "SHA-512"]),
  data: z.string(),
  /** With one, the digest is an HMAC. Both are base64. */
  key: z.string().optional(),
});
const randomRequest = z.object({ count: z.int().min(0).max(65_536), seed: z.string().optional() });

/** What `__keymoji.native(name, argument)` can call. It has no prototype, as the guest chooses the name. */
export const natives: Record<string, Native> = Object.assign(Object.create(null), {
  "url.parse": define("The URL", LONGEST_URL, urlToParse, ({ input, base }) => partsOf(new URL(input, base))),
  "url.set": define("The URL", LONGEST_URL, urlToChange, ({ href, part, value }) => {
    // Node's setters parse the URL's own text again, and abort the process if that fails. Here it merely throws.
    const url = new URL(new URL(href).href);
    url[part] = value;
    return partsOf(url);
  }),
  "query.parse": define("The query", LONGEST_QUERY, z.string(), (query) => [...new URLSearchParams(query)]),
  "encoding.name": define("The encoding's name", KIB, z.string(), (label) => new TextDecoder(label).encoding),
  atob: define("The text", LONGEST_DATA, z.string(), (text) => atob(text)),
  btoa: define("The text", LONGEST_DATA, z.string(), (text) => btoa(text)),
  intl: define("What is to be formatted", 64 * KIB, intlRequest, (request, { dateFormats }) =>
    formatWithIntl(request, dateFormats),
  ),
  digest: define("The data", LONGEST_DATA, digestRequest, ({ hash, data, key }) => {
    const name = hash.replace("-", "");
    const hasher = key === undefined ? createHash(name) : createHmac(name, Buffer.from(key, "base64"));
    return hasher.update(Buffer.from(data, "base64")).digest("base64");
  }),
  "intl.call": define("The text for Intl", 1024 * KIB, intlCall, (call, left) => callIntl(call, left.dateFormats)),
  "random.bytes": define("The count", KIB, randomRequest, ({ count, seed }) =>
    (seed === undefined
      ? randomBytes(count)
      : createHash("shake256", { outputLength: count }).update(seed).digest()
    ).toString("base64"),
  ),
});

/** The natives whose answers depend on their arguments alone, and that use up no allowance. */
export const PURE_NATIVES: ReadonlySet<string> = new Set([
  "url.parse",
  "url.set",
  "query.parse",
  "encoding.name",
  "atob",
  "btoa",
  "digest",
]);

/**
 * Bytes as `"base64"`, or decoded and written as a JSON string: `"json:<charset>"` replaces what is malformed, and
 * `"json-fatal:<charset>"` answers `null` to it. A byte order mark is kept.
 */
export function bytesToText(bytes: Uint8Array, encoding: string): string {
  checkSize("The data", bytes.length, LONGEST_DATA);
  if (encoding === "base64") return Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length).toString("base64");
  const [, fatal, charset] = /^json(-fatal)?:([\w-]{1,40})$/.exec(encoding) ?? [];
  if (!charset) throw new RangeError("Bytes cannot be written in that encoding");
  const decoder = new TextDecoder(charset, { fatal: Boolean(fatal), ignoreBOM: true });
  // Unless it is streaming, Node 20 reads windows-1252 as Latin-1 and loses "€" and the curly quotes.
  return jsonOrNull(() => decoder.decode(bytes, { stream: charset === "windows-1252" }));
}

/** The bytes of `"base64"`, or the UTF-8 of a `"json"` string. The result spans its whole buffer. */
export function textToBytes(text: string, encoding: string): Uint8Array {
  checkSize("The text", text.length, LONGEST_DATA);
  // Copied, because a small Buffer shares its memory with unrelated ones.
  if (encoding === "base64") return new Uint8Array(Buffer.from(text, "base64"));
  if (encoding === "json" && text.startsWith('"')) return new TextEncoder().encode(JSON.parse(text));
  throw new RangeError("Text cannot be read in that encoding");
}
