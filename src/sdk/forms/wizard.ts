import type { Answerable } from "../answer.ts";
import type { OwnWords } from "../i18n/words.ts";
import { problem } from "../registry.ts";
import type { Reply } from "../types.ts";
import type { FormContext } from "./context.ts";
import type { Step } from "./steps.ts";
import { WizardRuns } from "./wizard-runs.ts";
import type { FormWords } from "./words.ts";

type Steps = Record<string, Step>;
type TypesOf<S extends Step> = NonNullable<S["types"]>;
type Named<S extends Steps, Presence> = {
  [K in keyof S]: TypesOf<S[K]>["presence"] extends Presence ? K : never;
}[keyof S];
type Flat<T> = { [K in keyof T]: T[K] } & {};

/** What `done` gets from these steps. An answer is optional if its step may be skipped or has `when`. */
export type WizardAnswers<S extends Steps> = Flat<
  { [K in Named<S, "required" | "given">]: TypesOf<S[K]>["value"] } & {
    [K in Named<S, "optional">]?: TypesOf<S[K]>["value"];
  }
>;

type Initial<S extends Steps> = Flat<
  { [K in Named<S, "given">]: TypesOf<S[K]>["input"] } & {
    [K in Named<S, "required" | "optional">]?: TypesOf<S[K]>["input"] | undefined;
  }
>;

export interface WizardOptions<S extends Steps> {
  /** The questions, in order, by the names of their answers. */
  steps: S;
  /** Runs once, after the last answer. Text that it returns is sent. */
  done(answers: WizardAnswers<S>, ctx: FormContext): Reply;
  /** Runs when the user cancels. Text that it returns is sent. */
  cancelled?(ctx: FormContext): Reply;
  /** Runs when the time has run out. Text that it returns is sent in place of the built-in notice. */
  timedOut?(ctx: FormContext): Reply;
  /** How long an answer may take: seconds, or a duration. The default is ten minutes, and 0 is for ever. */
  timeout?: number | string;
  words?: OwnWords<FormWords>;
}

/** A form that asks one question at a time. */
export interface Wizard<S extends Steps> {
  /** Starts it for the sender of an event or a press. Steps that have a fitting answer in `initial` are not asked. */
  start(
    who: Answerable,
    ...initial: [Named<S, "given">] extends [never] ? [initial?: Initial<S>] : [initial: Initial<S>]
  ): Promise<void>;
}

/** Defines a wizard, at top level or as a class field. Stored runs refer to `name`, so keep it across upgrades. */
export function wizard<S extends Steps>(name: string, options: WizardOptions<S>): Wizard<S> {
  for (const mistake of mistakesIn(options)) problem(`wizard "${name}": ${mistake}`);
  const runs = new WizardRuns(`wizard:${name}`, options as WizardOptions<Steps>);
  return { start: (who, ...[initial]) => runs.start(who, initial ?? {}) };
}

function mistakesIn({ steps, done }: { steps?: Steps; done?: unknown }): string[] {
  const mistakes = Object.entries(steps ?? {}).flatMap(([name, step]) => {
    if (!step?.kind) return `steps.${name} is not a step; write it as in step.text("Your name?")`;
    return /^[1-9]$/.test(String(step.options.pageSize ?? 1)) ? [] : `steps.${name}: pageSize must be from 1 to 9`;
  });
  if (Object.keys(steps ?? {}).length === 0) mistakes.push('it needs steps, such as { name: step.text("Your name?") }');
  if (typeof done !== "function") mistakes.push("it needs done, a function that takes the answers");
  return mistakes;
}
