const UNITS = [
  ["day", 86_400_000],
  ["hour", 3_600_000],
  ["minute", 60_000],
] as const;

type Unit = (typeof UNITS)[number][0] | "second";

/**
 * Translated by a language model, and not checked by a native speaker. The units need no plural rules: they are
 * abbreviated, and a wait is never one day.
 */
const TRANSLATIONS: Record<string, Record<Unit | "slowDown", string>> = {
  de: {
    slowDown: "Zu viele Anfragen; versuche es in {wait} wieder.",
    ...{ day: "Tagen", hour: "Std.", minute: "Min.", second: "Sek." },
  },
  ru: {
    slowDown: "Слишком много запросов; повторите через {wait}",
    ...{ day: "дн.", hour: "ч.", minute: "мин.", second: "сек." },
  },
};

function roundedUp(ms: number): [count: number, unit: Unit] {
  const [unit, size] = UNITS.find(([, length]) => ms > 1.5 * length) ?? ["second", 1000];
  return [Math.ceil(ms / size), unit];
}

/** A wait in words, rounded up: "40 seconds", "5 minutes". */
export function timeLeft(ms: number): string {
  const [count, unit] = roundedUp(ms);
  return `${count} ${unit}${count === 1 ? "" : "s"}`;
}

/** What the bot's rate limit and a module's both say. */
export function slowDown(ms: number, language: string): string {
  const words = TRANSLATIONS[language.split("-")[0] ?? ""];
  if (!words) return `Too many requests; try again in ${timeLeft(ms)}.`;
  const [count, unit] = roundedUp(ms);
  return words.slowDown.replace("{wait}", `${count} ${words[unit]}`);
}
