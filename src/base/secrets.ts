export const MASK = "••••••";

// Masking "1" or "yes" everywhere would garble the logs and hide nothing.
const SHORTEST_SECRET = 6;
const MOST_PARTS = 50;
// Secrets are searched for by their first HEAD characters, their head: V8 finds a string of this length in linear time,
// but a much longer one in quadratic time.
const HEAD = 200;
// Webhook secrets are stored only as hashes, so they can be recognised only by their format.
const WEBHOOK_SECRET = /kmw_[0-9a-f]{48}([0-9a-f]{16})?/g;

export const maskWebhookSecrets = (text: string): string => text.replace(WEBHOOK_SECRET, MASK);

/** The passwords, tokens and secret settings that must never appear in a log or a report. */
export class Secrets {
  readonly #spellings = new Map<string, string[]>();
  #byHead: Map<string, string[]> | undefined;

  /** A secret with a `name` replaces the last one of that name, so that a module cannot grow the list without end. */
  add(secret: unknown, name?: string): void {
    const parts = stringsIn(secret).filter((part) => part.length >= SHORTEST_SECRET);
    const spellings = parts
      .slice(0, MOST_PARTS)
      .flatMap((part) => [part, JSON.stringify(part).slice(1, -1), encodeURIComponent(part.toWellFormed())]);
    this.#spellings.set(name ?? parts.join(), [...new Set(spellings)]);
    this.#byHead = undefined;
  }

  mask(text: string): string {
    let masked = maskWebhookSecrets(text);
    this.#byHead ??= byHead([...this.#spellings.values()].flat());
    for (const [head, spellings] of this.#byHead) masked = without(head, spellings, masked);
    return masked;
  }
}

/** Groups the spellings by their head, longest first, so that a secret which contains another is masked whole. */
function byHead(spellings: string[]): Map<string, string[]> {
  const groups = new Map<string, string[]>();
  for (const spelling of spellings.sort((a, b) => b.length - a.length)) {
    const head = spelling.slice(0, HEAD);
    const group = groups.get(head) ?? [];
    groups.set(head, group);
    group.push(spelling);
  }
  return groups;
}

/**
 * Masks the secrets that start with `head`. Wherever the head appears, the mask extends for as long as the text goes on
 * matching one of the `spellings`.
 */
function without(head: string, spellings: string[], text: string): string {
  if (head.length < HEAD) return text.replaceAll(head, MASK);
  let [masked, from] = ["", 0];
  for (let at = text.indexOf(head); at >= 0; at = text.indexOf(head, from)) {
    masked += text.slice(from, at) + MASK;
    for (const spelling of spellings) {
      let length = HEAD;
      while (length < spelling.length && text[at + length] === spelling[length]) length++;
      from = Math.max(from, at + length);
    }
  }
  return masked + text.slice(from);
}

function stringsIn(value: unknown): string[] {
  if (typeof value === "object" && value !== null) return Object.values(value).flatMap(stringsIn);
  return typeof value === "string" ? [value] : [];
}
