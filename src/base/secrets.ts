export const MASK = "••••••";

// Masking "1" or "yes" everywhere would garble the logs and hide nothing.
const SHORTEST_SECRET = 6;

/** The passwords, tokens and secret settings that must never appear in a log or a report. */
export class Secrets {
  readonly #spellings = new Set<string>();

  add(secret: unknown): void {
    if (typeof secret === "object" && secret !== null) for (const part of Object.values(secret)) this.add(part);
    if (typeof secret !== "string" || secret.length < SHORTEST_SECRET) return;
    this.#spellings.add(secret).add(JSON.stringify(secret).slice(1, -1)).add(encodeURIComponent(secret.toWellFormed()));
  }

  mask(text: string): string {
    let masked = text;
    for (const spelling of this.#spellings) masked = masked.replaceAll(spelling, MASK);
    return masked;
  }
}
