import { type Answers, type Choice, check, choicesOf, type Step } from "./steps.ts";
import type { FormWords } from "./words.ts";

/** What was entered at a step, before its schema. A skipped step has no `input`. */
export interface Entry {
  kind: Step["kind"];
  input?: unknown;
  /** The answer was passed to `start`, so the step is not counted and Back skips it. */
  isGiven?: boolean;
}

export type Entries = Record<string, Entry>;

export interface Progress {
  answers: Answers;
  /** The names of the steps that the user has answered or skipped, in order. */
  passed: string[];
  /** The answers that have a label. */
  summary: { label: string; shown: unknown }[];
  /** Undefined when nothing is left to ask. */
  current?: { name: string; step: Step; choices: Choice[]; remaining: number };
}

/**
 * Finds the first step that has no acceptable entry. No position is stored, so a run goes on sensibly after an upgrade
 * has added, moved, changed or removed steps, or after an option has gone.
 */
export async function progressOf(steps: Record<string, Step>, entries: Entries, words: FormWords): Promise<Progress> {
  const progress: Progress = { answers: {}, passed: [], summary: [] };
  const { answers, passed, summary } = progress;
  const all = Object.entries(steps);
  const isGiven = ([name, { kind }]: [string, Step]): boolean => kind === "given" || entries[name]?.isGiven === true;
  for (const [name, { kind }] of all) if (kind === "given") answers[name] = entries[name]?.input;
  for (const [index, [name, step]] of all.entries()) {
    const { when, optional, label } = step.options;
    if (step.kind === "given" || (when && !(await when(answers)))) continue;
    const choices = await choicesOf(step, answers);
    const entry = entries[name]?.kind === step.kind ? entries[name] : undefined;
    const verdict = entry?.input === undefined ? undefined : await check(step, entry.input, { words, choices });
    if (verdict && "value" in verdict) {
      answers[name] = verdict.value;
      const shown = choices.find(({ value }) => value === entry?.input)?.label ?? entry?.input;
      if (label) summary.push({ label, shown });
    } else if (verdict || !entry || !optional) {
      const remaining = all.slice(index + 1).filter((later) => !isGiven(later)).length;
      return { ...progress, current: { name, step, choices, remaining } };
    }
    if (!entry?.isGiven) passed.push(name);
  }
  return progress;
}
