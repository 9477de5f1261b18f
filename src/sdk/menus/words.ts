/** What menus say by themselves. All of it is plain text. */
export const WORDS = {
  back: "Back",
  close: "Close",
  cancel: "Cancel",
  confirm: "Yes",
  destroy: "Delete",
  warning: "⚠️ This cannot be undone.",
  counter: "{previous} {page} / {pages} {next}",
  empty: "There is nothing here.",
  prompt: "🔍 Send a word to search for.",
  results: "Results for “{query}”: {count}",
  bestResults: "Results for “{query}”: the first {count} of {total}",
  noResults: "Nothing matches “{query}”. Try another word.",
  tooShort: "Send at least {minLength} characters.",
  notText: "That is not text.",
  refused: "⚠️ {problem}",
  gone: "That is no longer there.",
  closed: "Closed.",
  cancelled: "Cancelled.",
};

/** The built-in words of a menu. Each is plain text, with the `{slots}` of its default. */
export type MenuWords = typeof WORDS;

export function fill(template: string, values: Record<string, string | number>): string {
  return template.replace(/\{(\w+)\}/g, (slot, name: string) =>
    Object.hasOwn(values, name) ? `${values[name]}` : slot,
  );
}
