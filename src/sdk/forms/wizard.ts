import { problem } from "../registry.ts";
import { WizardRuns } from "./wizard-runs.ts";
import type { Steps, Wizard, WizardOptions } from "./wizard-types.ts";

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
