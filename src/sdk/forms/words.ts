/** All that forms say by themselves, as plain text with `{slots}`. A button's label is also the word to type for it. */
export const WORDS = {
  progress: "Step {step} of {steps}",
  back: "Back",
  skip: "Skip",
  cancel: "Cancel",
  yes: "Yes",
  no: "No",
  more: "More ({page} / {pages})",
  backKey: "⬅️",
  skipKey: "⏭️",
  cancelKey: "🚫",
  yesKey: "✅",
  noKey: "❌",
  moreKey: "➡️",
  needText: "Please answer with text.",
  needNumber: "Please answer with a number, such as 12 or 3.5.",
  unclearNumber: "Is that {whole} or {fraction}? Please write it in one of those ways.",
  needOption: "Please choose one of the options.",
  needYesOrNo: "Please answer yes or no.",
  needPhoto: "Please send a photo.",
  noOptions: "There is nothing to choose from.",
  cannotSkip: "This step cannot be skipped.",
  cannotGoBack: "This is the first step.",
  changed: "The form has changed. Please answer the question that it shows now.",
  done: "Done.",
  cancelled: "Cancelled.",
  ended: "This form has ended.",
  timedOut: "Time ran out. Please start again.",
  outdated: "This conversation is out of date. Please start again.",
  staleButton: "This button is out of date. Please start again.",
};

/** The built-in words of wizards, conversations and button routers. */
export type FormWords = typeof WORDS;

export function wordsWith(own: Partial<FormWords> | undefined): FormWords {
  return { ...WORDS, ...own };
}

export function fill(template: string, values: Record<string, string | number>): string {
  return template.replace(/\{(\w+)\}/g, (slot, name: string) => String(values[name] ?? slot));
}
