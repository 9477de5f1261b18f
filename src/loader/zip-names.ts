import { isUtf8 } from "node:buffer";
import { posix } from "node:path";
import { type Entry, getFileNameLowLevel } from "yauzl";
import { decodeText } from "../base/text.ts";
import { isScript } from "./formats.ts";
import { foldPath } from "./layout.ts";

const UTF8_FLAG = 0x800;
const UNICODE_PATH_FIELD = 0x7075;
const OEM_CODE_PAGES = ["cp437", "cp850", "cp866", "cp852", "cp857", "cp737", "cp932", "cp936", "cp949", "cp950"];
const ANSI_CODE_PAGES = ["cp1252", "cp1251"];
const NAMES_COMPARED = 20;

export interface UnpackedEntry {
  entry: Entry;
  bytes: Uint8Array;
}

/** An entry's name by the zip format's rules. Finder and Info-ZIP write UTF-8 without setting its flag. */
export function declaredName(entry: Entry): string {
  const flags = entry.generalPurposeBitFlag | (isUtf8(entry.fileNameRaw) ? UTF8_FLAG : 0);
  return getFileNameLowLevel(flags, entry.fileNameRaw, entry.extraFields, true);
}

function isLegacy(entry: Entry): boolean {
  return !isUtf8(entry.fileNameRaw) && !entry.extraFields.some(({ id }) => id === UNICODE_PATH_FIELD);
}

/**
 * Returns a function that decodes the file names in one zip. Windows Explorer writes them in the machine's code page
 * without saying which, and names are too short to guess from. So the code page is chosen by which decoded names appear
 * in the module's imports.
 */
export async function nameReader(unpacked: UnpackedEntry[]): Promise<(entry: Entry) => string> {
  const legacy = unpacked.map(({ entry }) => entry).filter(isLegacy);
  if (legacy.length === 0) return declaredName;
  const { default: iconv } = await import("iconv-lite");
  const imports = foldPath(
    unpacked
      .filter(({ entry }) => isScript(declaredName(entry)))
      .flatMap(({ bytes }) => decodeText(bytes).match(/["']\.\.?\/[^"'\n]{1,200}/g) ?? [])
      .filter((path) => /\P{ASCII}/u.test(path))
      .slice(0, 1000)
      .join("\n"),
  );
  const mentions = (codePage: string): number =>
    legacy
      .slice(0, NAMES_COMPARED)
      .flatMap((entry) => foldPath(iconv.decode(entry.fileNameRaw, codePage)).split(/[\\/]/))
      .filter((part) => /\P{ASCII}/u.test(part) && imports.includes(`/${posix.parse(part).name}`)).length;
  const best = [...OEM_CODE_PAGES, ...ANSI_CODE_PAGES]
    .map((codePage) => ({ codePage, score: mentions(codePage) }))
    .reduce((leader, next) => (next.score > leader.score ? next : leader));
  return (entry) => (isLegacy(entry) ? iconv.decode(entry.fileNameRaw, best.codePage) : declaredName(entry));
}
