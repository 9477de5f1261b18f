/** Replaces control characters, so that text from a module or a server cannot send escape sequences to the terminal. */
export function printable(text: string): string {
  return text.replace(/[^\P{Cc}\n\t]/gu, "\uFFFD");
}
