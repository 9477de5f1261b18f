const SCRIPT = /\.m?[jt]s$/i;

interface Format {
  what: string;
  extension?: RegExp;
  /** Matched against the first bytes, read as Latin-1. */
  signature?: RegExp;
}

const REPACK = "pack the module as a .zip instead";
const ONLY_SCRIPTS = "Keymoji runs modules written in TypeScript or JavaScript";

export const PYTHON = `is a Python module; ${ONLY_SCRIPTS}`;
export const MAUBOT = `is a maubot plugin, which is written in Python; ${ONLY_SCRIPTS}`;

const FOREIGN: Format[] = [
  { what: MAUBOT, extension: /\.mbp$/i },
  { what: `is a RAR archive; ${REPACK}`, extension: /\.rar$/i, signature: /^Rar!\cZ/ },
  { what: `is a 7z archive; ${REPACK}`, extension: /\.7z$/i, signature: /^7z\xbc\xaf/ },
  { what: `is a gzip archive (.tar.gz); ${REPACK}`, extension: /\.t?gz$/i, signature: /^\c_\x8b/ },
  { what: `is a bzip2 archive; ${REPACK}`, extension: /\.t?bz2$/i, signature: /^BZh\d1AY&SY/ },
  { what: `is an xz archive; ${REPACK}`, extension: /\.t?xz$/i, signature: /^\xfd7zXZ/ },
  { what: `is a tar archive; ${REPACK}`, extension: /\.tar$/i, signature: /^.{256}\0ustar/s },
  { what: PYTHON, extension: /\.(?:py[cwz]?|whl)$/i },
  { what: "is a web page; download the raw file instead", signature: /^\s*<(?:!doctype html|html)/i },
];

/** Whether a file of this name holds code. */
export function isScript(name: string): boolean {
  return SCRIPT.test(name);
}

/** Type declarations and tests lie beside modules, but are never modules themselves. */
export function isCompanion(name: string): boolean {
  return /\.d\.m?ts$|\.(?:test|spec)\.[^./]+$/i.test(name);
}

/** What a file is. Its content counts for more than its name, since people rename archives. */
export function identify(name: string, bytes: Uint8Array): "zip" | "script" | { refusal: string } {
  const start = Buffer.from(bytes.subarray(0, 512)).toString("latin1");
  if (/^PK(?:\cC\cD|\cE\cF)/.test(start) && !/\.mbp$/i.test(name)) return "zip";
  const foreign =
    FOREIGN.find(({ signature }) => signature?.test(start)) ?? FOREIGN.find(({ extension }) => extension?.test(name));
  if (foreign) return { refusal: foreign.what };
  if (bytes.length === 0) return { refusal: "is empty; save or download it again" };
  if (/\.zip$/i.test(name)) return "zip";
  return isScript(name) ? "script" : { refusal: "is not a module; a module is a .ts or .js file, a folder or a .zip" };
}
