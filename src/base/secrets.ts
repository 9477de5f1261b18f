export const MASK = "••••••";

// Masking "1" or "yes" everywhere would garble the logs and hide nothing.
const SHORTEST_SECRET = 6;
const MOST_PARTS = 50;
// These are stored only as hashes, so after a restart they are known by their form alone.
const WEBHOOK_SECRET = /kmw_[0-9a-f]{48}/g;

/** The passwords, tokens and secret settings that must never appear in a log or a report. */
export class Secrets {
  readonly #spellings = new Map<string, string[]>();

  /** A secret with a `name` replaces the last one of that name, so that a module cannot grow the list without end. */
  add(secret: unknown, name?: string): void {
    const parts = stringsIn(secret).filter((part) => part.length >= SHORTEST_SECRET);
    const spellings = parts
      .slice(0, MOST_PARTS)
      .flatMap((part) => [part, JSON.stringify(part).slice(1, -1), encodeURIComponent(part.toWellFormed())]);
    this.#spellings.set(name ?? parts.join(), [...new Set(spellings)]);
  }

  mask(text: string): string {
    let masked = text.replace(WEBHOOK_SECRET, MASK);
    for (const spellings of this.#spellings.values())
      for (const spelling of spellings) masked = masked.replaceAll(spelling, MASK);
    return masked;
  }
}

function stringsIn(value: unknown): string[] {
  if (typeof value === "object" && value !== null) return Object.values(value).flatMap(stringsIn);
  return typeof value === "string" ? [value] : [];
}
