/** The usual spelling of a language tag, such as `pt-BR` for `PT_br`. Undefined unless it names a known language. */
export function parseLanguage(text: string): string | undefined {
  try {
    const locale = new Intl.Locale(text.replaceAll("_", "-"));
    const names = new Intl.DisplayNames("en", { type: "language", fallback: "none" });
    return names.of(locale.language) === undefined ? undefined : locale.baseName;
  } catch {
    return undefined;
  }
}

/** Undefined unless it is a name from the time zone database. */
export function parseTimeZone(text: string): string | undefined {
  const name = text.replaceAll(" ", "_");
  // Offsets such as "+02:00" are refused: only newer versions of Node accept them, and a stored value must work on all.
  if (!/^[a-z]/i.test(name)) return undefined;
  try {
    const { timeZone } = new Intl.DateTimeFormat("en", { timeZone: name }).resolvedOptions();
    // Intl resolves a renamed city to its old name, so its answer is used only to correct the letter case.
    return timeZone.toLowerCase() === name.toLowerCase() ? timeZone : name;
  } catch {
    return undefined;
  }
}

/** Which of the `available` tags serve a language, best first: `pt-BR`, then `pt`, then `pt-PT`. */
export function fallbacksOf(language: string, available: string[]): string[] {
  const parts = language.split("-");
  const relatives = available.filter((tag) => tag.split("-")[0] === parts[0]);
  const shortened = parts.map((_, index) => parts.slice(0, parts.length - index).join("-"));
  const ranked = [...new Set([...shortened.filter((tag) => relatives.includes(tag)), ...relatives])];
  if (ranked.length === 0 || ranked.every((tag) => tag === language)) return ranked;
  const scriptOf = (tag: string): string | undefined => new Intl.Locale(tag).maximize().script;
  const script = scriptOf(language);
  const [same, other] = [true, false].map((isSame) => ranked.filter((tag) => (scriptOf(tag) === script) === isSame));
  return [...(same ?? []), ...(other ?? []).filter((tag) => shortened.includes(tag))];
}
