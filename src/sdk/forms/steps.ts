import type { Text } from "../html.ts";
import { fill } from "../i18n/words.ts";
import { describeIssues, type Schema } from "../schema.ts";
import { isWord, namedBy } from "../typed-words.ts";
import { type Photo, photoIn } from "./photo.ts";
import { numbersIn } from "./typed-numbers.ts";
import type { FormWords } from "./words.ts";

export type Answers = Record<string, unknown>;

// Declared as a method, so that an author may annotate the earlier answers with their own types.
type FromAnswers<T> = { make(answers: Answers): T | Promise<T> }["make"];

/** A text, or a function that makes it from the earlier answers. */
export type Question = Text | FromAnswers<Text>;

export interface StepOptions {
  /** The user may skip it. */
  optional?: boolean;
  /** Asks it only if this holds of the earlier answers. */
  when?: FromAnswers<boolean>;
  /** Shows the answer under this name above the later questions. */
  label?: string;
}

interface Checked<Value, Input> {
  /** What the answer must fit. Its message is shown, and the user tries again. */
  schema?: Schema<Value, Input>;
}

type Scalar = string | number | boolean;

export interface Choice<Value extends Scalar = Scalar> {
  value: Value;
  label: string;
}

type Options<Value extends Scalar> = readonly (Value | Choice<Value>)[];
export type Verdict = { value: unknown } | { refusal: string };

export interface Said {
  /** Undefined for a file. */
  text: string | undefined;
  content: Record<string, unknown>;
}

export interface Setting {
  words: FormWords;
  choices: readonly Choice[];
}

/** One question of a wizard. `Value` is its answer, and `Input` is that before the schema has seen it. */
export interface Step<Value = unknown, Input = unknown, Presence = "required" | "optional" | "given"> {
  readonly types?: { value: Value; input: Input; presence: Presence };
  readonly kind: "text" | "number" | "select" | "confirm" | "photo" | "given";
  readonly question: Question;
  readonly options: StepOptions & Checked<unknown, unknown> & { pageSize?: number; cancelOnNo?: boolean };
  readonly choices?: Options<Scalar> | FromAnswers<Options<Scalar>>;
}

type PresenceOf<O> = "when" extends keyof O
  ? "optional"
  : O extends { optional?: false; [other: string]: unknown }
    ? "required"
    : "optional";
type ValueOf<O, Input> = O extends { schema: Schema<infer Value> } ? Value : Input;
type Made<Input, O> = Step<ValueOf<O, Input>, Input, PresenceOf<O>>;
type None = Record<never, never>;

/** The kinds of a wizard's steps. */
export const step = {
  /** Any text. */
  text: <const O extends StepOptions & Checked<unknown, unknown> = None>(
    question: Question,
    options?: O & StepOptions,
  ): Made<string, O> => ({ kind: "text", question, options: options ?? {} }),

  /** A number, such as `3.5`, `3,5` or `1 200`. */
  number: <const O extends StepOptions & Checked<unknown, unknown> = None>(
    question: Question,
    options?: O & StepOptions,
  ): Made<number, O> => ({ kind: "number", question, options: options ?? {} }),

  /** One of some values, by key, number or label. `pageSize`, from 1 to 9, is 5 by default. */
  select: <const Value extends Scalar, const O extends StepOptions & { pageSize?: number } = None>(
    question: Question,
    choices: Options<Value> | FromAnswers<Options<Value>>,
    options?: O & StepOptions,
  ): Step<Value, Value, PresenceOf<O>> => ({ kind: "select", question, choices, options: options ?? {} }),

  /** Yes or no. With `cancelOnNo`, no cancels the wizard. */
  confirm: <const O extends StepOptions & { cancelOnNo?: boolean } = None>(
    question: Question,
    options?: O & StepOptions,
  ): Made<boolean, O> => ({ kind: "confirm", question, options: options ?? {} }),

  /** A picture. */
  photo: <const O extends StepOptions & Checked<unknown, unknown> = None>(
    question: Question,
    options?: O & StepOptions,
  ): Made<Photo, O> => ({ kind: "photo", question, options: options ?? {} }),

  /** No question: JSON that `start` is given, and that is carried along to `done`. */
  given: <Value>(): Step<Value, Value, "given"> => ({ kind: "given", question: "", options: {} }),
};

export async function choicesOf({ choices = [] }: Step, answers: Answers): Promise<Choice[]> {
  const list = typeof choices === "function" ? await choices(answers) : choices;
  return list.map((choice) => (typeof choice === "object" ? choice : { value: choice, label: String(choice) }));
}

/** What a message means as an answer to a step. `offered` are the values behind the numbers on the card. */
export async function read(step: Step, { text, content }: Said, setting: Setting, offered: Scalar[]): Promise<Verdict> {
  const { words, choices } = setting;
  const or = (value: unknown, refusal: string): Verdict => (value === undefined ? { refusal } : { value });
  const typed = text?.trim() ?? "";
  switch (step.kind) {
    case "photo":
      return or(photoIn(content), words.needPhoto);
    case "number": {
      const [fraction, whole] = numbersIn(typed);
      if (fraction === undefined) return { refusal: await askForNumber(step, words) };
      if (whole === undefined) return { value: fraction };
      return { refusal: fill(words.unclearNumber, { whole, fraction }) };
    }
    case "confirm":
      if (isWord(typed, words.yes) || isWord(typed, words.yesKey)) return { value: true };
      return isWord(typed, words.no) || isWord(typed, words.noKey) ? { value: false } : { refusal: words.needYesOrNo };
    case "select": {
      const named = choices.find(({ label }) => label === typed) ?? namedBy(typed, choices, ({ label }) => [label]);
      // If the labels are digits themselves, such as sizes 2, 4 and 6, a typed 3 is a mistake and not the third option.
      const isByNumber = /^\d\.?$/.test(typed) && !choices.some(({ label }) => /^\d$/.test(label));
      const isByKey = /^\d\uFE0F?\u20E3$/.test(typed);
      const numbered = isByNumber || isByKey ? offered[Number.parseInt(typed, 10) - 1] : undefined;
      return or(named?.value ?? numbered, words.needOption);
    }
    default:
      return or(typed || undefined, words.needText);
  }
}

/** Asks again for a number, with examples only if the step would take them. */
async function askForNumber({ options: { schema } }: Step, words: FormWords): Promise<string> {
  const [whole, fraction] = [await schema?.["~standard"].validate(12), await schema?.["~standard"].validate(3.5)];
  if (!whole?.issues && !fraction?.issues) return words.needNumber;
  const wantsWhole = fraction?.issues?.some((issue) => Object(issue).expected === "int");
  return wantsWhole ? words.needWholeNumber : words.needAnyNumber;
}

/** The answer that an input gives, by the step's options and schema as they are now. */
export async function check({ kind, options }: Step, input: unknown, { words, choices }: Setting): Promise<Verdict> {
  if (kind === "select" && !choices.some(({ value }) => value === input)) return { refusal: words.needOption };
  const result = (await options.schema?.["~standard"].validate(input)) ?? { value: input };
  return result.issues ? { refusal: describeIssues(result.issues) } : { value: result.value };
}
