import type { Answerable } from "../answer.ts";
import type { OwnWords } from "../i18n/words.ts";
import type { Reply } from "../types.ts";
import type { FormContext } from "./context.ts";
import type { Step } from "./steps.ts";
import type { FormWords } from "./words.ts";

export type Steps = Record<string, Step>;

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
