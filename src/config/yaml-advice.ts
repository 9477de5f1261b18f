import { isAlias, isNode, isScalar, type YAMLError } from "yaml";

// The parser's own messages quote the file, and so perhaps a password. None of them is passed on.
const QUOTE_IT = 'put the value in quotes, as in "@you:example.org", "!room:example.org" or "!"';

export function syntaxAdvice({ code }: YAMLError, line: string): string {
  if (code === "TAB_AS_INDENT" || /^ *\t/.test(line)) return "YAML is indented with spaces; replace the tab";
  if (line.startsWith("```")) return "this code fence was copied along with the settings; remove the line";
  if (line.includes("\u00A0")) return "this line has a no-break space, as text from a web page may; type a plain space";
  if (/^\s*\w+(:[^\s]|\s*=)/.test(line)) return 'write a colon and a space after the key, as in "key: value"';
  if (code === "MULTIPLE_DOCS") return 'a second YAML document starts here; remove the "---" line';
  if (code === "BAD_DQ_ESCAPE") return "a backslash is special between double quotes; use single quotes";
  if (code === "BAD_SCALAR_START" || /(:|^\s*-)\s+[!&*@%`|>?,-]/.test(line)) {
    return `the value starts with a character that is special in YAML; ${QUOTE_IT}`;
  }
  return "this is not valid YAML; check that the keys of a section line up, that quotes and brackets are closed, and that a value with a colon is in quotes";
}

/**
 * Describes a value that the YAML parser accepts but that is probably a mistake: unquoted text that YAML reads as
 * syntax, or text that a word processor has put in curly quotes.
 */
export function slipIn(node: unknown, text: string): string | undefined {
  if (!isNode(node) || !node.range) return undefined;
  const special = `starts with a character that is special in YAML; ${QUOTE_IT}`;
  if (isAlias(node) || (node.tag && !node.tag.startsWith("tag:yaml.org"))) return special;
  if (!isScalar(node)) return undefined;
  if (node.type === "PLAIN" && /^[“”„‘].*[“”’]$/.test(node.source ?? ""))
    return 'is in curly quotes; use straight ones (")';
  if (node.source) return undefined;
  const swallowed = node.anchor || node.type?.startsWith("BLOCK") || /^[ \t]*#(?! )/.test(text.slice(node.range[0]));
  return swallowed ? special : undefined;
}

/** The parser reports an unclosed quote where it gave up, which may be far below the line to mend. */
export function openingQuote(text: string, offset: number): number {
  const unclosed = /^[ \t]*(?:\w+:|-)[ \t]+(?:"[^"\n]*|'[^'\n]*)$/m.exec(text);
  return Math.min(unclosed?.index ?? offset, offset);
}
