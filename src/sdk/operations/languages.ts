export type PreferenceName = "language" | "timeZone";
export type PreferenceScope = "user" | "room" | "bot";

/** What is set at each level, and the `value` that follows: the user's, or else the room's, or else the bot's. */
export type Preference = Record<PreferenceScope, string | null> & { value: string };

export interface LanguageOperations {
  /** For the one who asks, in their room unless another is given. */
  "locale.get": (input: { name: PreferenceName; roomId?: string | undefined }) => Preference;
  /** `null` resets it. */
  "locale.set": (input: {
    name: PreferenceName;
    scope: PreferenceScope;
    value: string | null;
    roomId?: string | undefined;
  }) => Preference;
}
