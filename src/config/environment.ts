import { distance } from "fastest-levenshtein";
import { nearest } from "../base/suggest.ts";
import { fromText, KEYS, nameOf, type Reading, SECTIONS, sectionOf } from "./keys.ts";

const PREFIX = "KEYMOJI_";
export const FILE_VARIABLE = `${PREFIX}CONFIG`;

/** `KEYMOJI_MATRIX_USER_ID` for `matrix.userId`. */
export function variableOf(key: string): string {
  return PREFIX + key.replace(/\.|(?=[A-Z])/g, "_").toUpperCase();
}

function spellingsOf(key: string): string[] {
  return [variableOf(key), variableOf(key.toLowerCase())];
}

/** The settings that `KEYMOJI_…` variables give. An empty variable counts as unset. */
export function readEnvironment(env: NodeJS.ProcessEnv): Reading {
  const { settings, problems }: Reading = { settings: new Map(), problems: [] };
  for (const [variable, raw] of Object.entries(env)) {
    if (!variable.startsWith(PREFIX) || variable === FILE_VARIABLE || !raw?.trim()) continue;
    const key = [...KEYS.keys()].find((each) => spellingsOf(each).includes(variable));
    if (!key) {
      const meant = meantVariable(variable);
      if (meant) problems.push(`${variable}: there is no such setting; did you mean ${meant}?`);
      continue;
    }
    const other = settings.get(key)?.where;
    if (other && env[other] !== raw)
      problems.push(`${variable}: ${other} gives ${key} another value; unset one of them`);
    const text = key === "matrix.password" ? raw : raw.trim();
    try {
      // A leading "[" means a JSON list, unless it opens a bracketed IPv6 address.
      const isJson = KEYS.get(key)?.includes("list") && /^\[(?![\da-f.]*:)/i.test(text);
      settings.set(key, { value: isJson ? JSON.parse(text) : fromText(key, text), where: variable });
    } catch {
      problems.push(`${variable}: this is not a JSON list; write ["one", "two"], or just one,two`);
    }
  }
  return { settings, problems };
}

/**
 * The variable that an unknown one probably misspells. Other programs set variables with this prefix too (Kubernetes
 * sets `KEYMOJI_PORT`), so only obvious mistakes are reported.
 */
function meantVariable(variable: string): string | undefined {
  const keys = [...KEYS.keys()];
  const unsectioned = keys.find((key) => sectionOf(key) === "matrix" && spellingsOf(nameOf(key)).includes(variable));
  if (unsectioned) return variableOf(unsectioned);
  const known = [...keys.map(variableOf), FILE_VARIABLE];
  const closest = nearest(variable, known);
  const inSection = [...SECTIONS].some((section) => variable.startsWith(`${variableOf(section)}_`));
  return closest && (inSection || distance(variable, closest) <= 2) ? closest : undefined;
}
