import { currentRun } from "../context.ts";

/** An author's own words. A function is asked in each run, so that it can translate them. */
export type OwnWords<Words> = Partial<Words> | (() => Partial<Words>);

export function ownWords<Words>(own: OwnWords<Words> | undefined): Partial<Words> | undefined {
  return typeof own === "function" ? own() : own;
}

/** The SDK's own words, in the run's language if they have been translated into it. */
export function inLanguage<Words>(english: Words, translations: Record<string, Partial<Words>>): Words {
  const [primary = ""] = currentRun().locale.language.split("-");
  return { ...english, ...translations[primary] };
}

/** Fills the `{slots}` of plain text. */
export function fill(template: string, values: Record<string, unknown>): string {
  return template.replace(/\{([^{}\s]+)\}/g, (slot, name: string) =>
    Object.hasOwn(values, name) ? String(values[name] ?? "") : slot,
  );
}
