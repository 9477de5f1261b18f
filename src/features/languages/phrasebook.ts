import { fillTemplate, type Html, html } from "../../sdk/html.ts";
import { fill } from "../../sdk/i18n/words.ts";
import type { Conversation } from "../../sdk/protocol.ts";
import type { Preferences } from "./preferences.ts";
import { TRANSLATIONS, WORDS, type Words } from "./words.ts";

/** The host's words in one reader's language. */
export class Phrases {
  readonly #words: Words;

  constructor(readonly language: string) {
    this.#words = TRANSLATIONS[language.split("-")[0] ?? ""] ?? WORDS;
  }

  text(key: keyof Words, values: Record<string, string> = {}): string {
    return fill(this.#words[key], values);
  }

  /** For a phrase that holds markup, such as a pill. The words and all other values stay text. */
  markup(key: keyof Words, values: Record<string, string | Html>): Html {
    return fillTemplate(String(html`${this.#words[key]}`), values);
  }
}

/** Chooses the language in which the host speaks to a user in a room. */
export class Phrasebook {
  constructor(private readonly preferences: Preferences) {}

  for(who: Conversation | undefined): Phrases {
    return new Phrases(this.preferences.of({ userId: who?.sender, roomId: who?.roomId }).language.value);
  }
}
