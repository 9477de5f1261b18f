import { isUtf8 } from "node:buffer";
import { createRequire } from "node:module";

// These libraries are large and seldom needed, so they are loaded on first use; with `require`, because the callers are
// synchronous.
const load = createRequire(import.meta.url);
const iconv = (): typeof import("iconv-lite") => load("iconv-lite");
const chardet = (): typeof import("chardet") => load("chardet");

const SAMPLE_BYTES = 64 * 1024;
const MULTI_BYTE = ["Shift_JIS", "GB18030", "EUC-JP", "EUC-KR", "Big5"];
const OTHER_ALPHABETS = /^(?:KOI8-R|ISO-8859-[5-8]|windows-125[1356])$/;

/** The text of a file, whichever editor saved it. The result has no byte-order mark, and its lines end in LF. */
export function decodeText(bytes: Uint8Array): string {
  const buffer = Buffer.from(bytes.buffer, bytes.byteOffset, bytes.byteLength);
  return decode(buffer)
    .replace(/^\uFEFF+/, "")
    .replace(/\r\n?/g, "\n");
}

function decode(buffer: Buffer): string {
  const encoding =
    markedEncoding(buffer) ?? unmarkedUtf16(buffer) ?? (isMostlyUtf8(buffer) ? "utf8" : codePage(buffer));
  return encoding === "utf8" ? buffer.toString("utf8") : iconv().decode(buffer, encoding);
}

/**
 * Whether the text is UTF-8 apart from stray bytes, which then become U+FFFD. Text in a legacy code page can contain
 * valid UTF-8 sequences by chance, but seldom whole runs of them, so a run of non-ASCII bytes counts as valid only if
 * nearly all of it is.
 */
function isMostlyUtf8(buffer: Buffer): boolean {
  if (isUtf8(buffer)) return true;
  const start = buffer.findIndex((byte) => byte >= 0x80);
  let lead = 0;
  for (const [run] of buffer.toString("latin1", start, start + SAMPLE_BYTES).matchAll(/[\x80-\xff]+/g)) {
    const text = Buffer.from(run, "latin1").toString("utf8");
    const stray = text.split("\uFFFD").length - 1;
    const valid = text.length - stray;
    lead += (stray * 3 <= valid ? valid : 0) - stray;
  }
  return lead >= 0;
}

function markedEncoding(buffer: Buffer): string | undefined {
  const start = buffer.toString("hex", 0, 4);
  if (start.startsWith("efbbbf")) return "utf8";
  if (start === "fffe0000") return "utf-32le";
  if (start === "0000feff") return "utf-32be";
  if (start.startsWith("fffe")) return "utf-16le";
  if (start.startsWith("feff")) return "utf-16be";
  return undefined;
}

/** Detects UTF-16 without a byte-order mark: each ASCII character then has a zero byte, always on the same side. */
function unmarkedUtf16(buffer: Buffer): string | undefined {
  const length = Math.min(buffer.length, SAMPLE_BYTES);
  let [first, second] = [0, 0];
  for (let at = 0; at + 1 < length; at += 2) {
    if (buffer[at] === 0) first++;
    if (buffer[at + 1] === 0) second++;
  }
  if (Math.max(first, second) * 20 < length) return undefined;
  if (second > first * 2) return "utf-16le";
  return first > second * 2 ? "utf-16be" : undefined;
}

/**
 * Guesses the legacy code page. Source code and YAML are nearly all ASCII, which would swamp a detector's statistics,
 * so only the words with non-ASCII bytes are judged. Latin alphabets mix those bytes with ASCII letters; other scripts
 * make whole words of them.
 */
function codePage(buffer: Buffer): string {
  const words = legacyWords(buffer);
  const sample = Buffer.from(words.join(" "), "latin1");
  const count = (pattern: RegExp): number => sample.toString("latin1").match(pattern)?.length ?? 0;
  const foreign = words.filter(isForeign);
  const isLatin = foreign.join("").length * 2 <= count(/[\x80-\xff]/g);
  const guesses = chardet().analyse(sample);
  const sure = guesses.find(({ name, confidence }) => MULTI_BYTE.includes(name) && confidence >= 80);
  if (sure) return sure.name;
  if (isEverydayChinese(sample)) return "GB18030";
  if (isLatin) return leastOdd(sample, ["windows-1252", "windows-1250", "Shift_JIS"]);

  const likely = guesses.filter(({ name, confidence }) => OTHER_ALPHABETS.test(name) && confidence >= 30);
  // Short Korean and Chinese texts are valid in each other's encodings, but Hangul keeps to a narrow range.
  const korean = /^(?:[\xb0-\xc8][\xa1-\xfe]|[ -~])*$/.test(sample.toString("latin1")) ? ["EUC-KR"] : [];
  const usual = ["windows-1251", "windows-1253", "KOI8-R", "Shift_JIS", "cp866", ...korean, ...MULTI_BYTE];
  return leastOdd(sample, [...likely.map(({ name }) => name), ...usual]);
}

const EVERYDAY_HANZI = new Set(
  "的一是不了在人有我他这个们中来上大为和国地到以说时要就出会可也你对生能而子那得于着下自之年过发后作里用道行所然家种事成方多" +
    "经么去法学如都同现当没动面起看定天分还进好小部其些主样理心本前开但因只从想实日者意无力它与长把机十第公此已工使情明性知全三" +
    "关点正业外将两高间由问很最重并物手应向头文体相见被利什二等产或新己制身果加月话合回特代内信表化老给世位次度门任常先通提解数" +
    "请您谢欢迎测试错误功败消息命令帮助设置模块户名称输入查询显示确认取删除添保存器群聊午餐饭早晚吃订单投票选择界气今完始结束吗",
);

/** A few hundred of GBK's thousands of characters make up most Chinese, and other scripts seldom hit them by chance. */
function isEverydayChinese(sample: Buffer): boolean {
  const text = iconv().decode(sample, "GB18030");
  const letters = text.match(/(?!\p{ASCII})\p{L}/gu) ?? [];
  const everyday = letters.filter((letter) => EVERYDAY_HANZI.has(letter)).length;
  return everyday >= 2 && everyday * 2 > letters.length && !text.includes("\uFFFD");
}

/** Whether a word, read as Latin-1, is unlike any Western one. Quotes, repeats and lists of umlauts prove nothing. */
function isForeign(word: string): boolean {
  const letters = word.replace(/^[«»\x84\x91-\x94]|[«»\x85\x91-\x94]$/g, "");
  if (/^[ÄÖÜäöüßÅÆØåæø]+$|^(.)\1*$/.test(letters)) return letters === "ÿ";
  return /^[\x80-\xff]{2,}$|[\x80-\xff]{4}/.test(letters);
}

function legacyWords(buffer: Buffer): string[] {
  const start = buffer.findIndex((byte) => byte >= 0x80);
  const text = buffer.toString("latin1", Math.max(0, start - 40), start + SAMPLE_BYTES);
  return (text.match(/(?:[\x81-\x9f][@-~]|[A-Za-z\x80-\xff])+/g) ?? []).filter((word) => /[\x80-\xff]/.test(word));
}

/**
 * Signs of decoding with the wrong code page: unassigned bytes, symbols inside words, and capitals after small letters.
 */
const ODDITIES =
  /[ƒ†‡‰‹\uFFFD\u2500-\u259F\uFF61-\uFF9F]|\p{L}(?:[¹¡¿£¥¦¬¯±¶]|(?![´€®™°])[\p{S}\p{No}](?=\p{L}))|\p{Ll}(?![A-Z])\p{Lu}/gu;

/** Greek and Cyrillic code pages use the same bytes, but either language decoded as the other breaks spelling rules. */
const MISSPELLINGS = [
  /[бвгджзклмнпрстфхцчшщ]й|(?<![бвгджзклмнпрстфхцчшщ])[ыь]/giu,
  /(?<!\p{L})[бвгджзклмнпрстфхцчшщ]{4}(?!\p{L})/gu,
  /[ΰΐ]|\p{L}[ΆΈΉΊΌΎΏ]|ς\p{L}|σ(?!\p{L})|(?<![αεουάέό])[ϊϋ]|(?<!\p{L})[Α-Ω]?[α-ω]{5,}(?!\p{L})/gu,
];

function countOddities(text: string): number {
  return [ODDITIES, ...MISSPELLINGS].reduce((sum, pattern) => sum + (text.match(pattern)?.length ?? 0), 0);
}

/** The first of the encodings that read the sample with the fewest oddities. */
function leastOdd(sample: Buffer, encodings: string[]): string {
  const scored = encodings.map((name) => ({ name, odd: countOddities(iconv().decode(sample, name)) }));
  return scored.reduce((best, next) => (next.odd < best.odd ? next : best)).name;
}
