import { distance } from "fastest-levenshtein";
import { nearest } from "../base/suggest.ts";
import { ACCOUNTS, fromText, KEYS, nameOf, type Reading, SECTIONS, sectionOf } from "./keys.ts";
import type { Resolver } from "./references.ts";
import { accountName } from "./schema.ts";

const PREFIX = "KEYMOJI_";
export const FILE_VARIABLE = `${PREFIX}CONFIG`;
const FROM_FILE = "_FILE";

/** `KEYMOJI_MATRIX_USER_ID` for `matrix.userId`. */
export function variableOf(key: string): string {
  return PREFIX + key.replace(/\.|(?=[A-Z])/g, "_").toUpperCase();
}

function spellingsOf(key: string): string[] {
  return [variableOf(key), variableOf(key.toLowerCase())];
}

const OF_ACCOUNT = `${variableOf(ACCOUNTS)}_`;

interface Target {
  key: string;
  account?: string | undefined;
}

/** What a variable sets. In a variable, "_" also stands for a "-" in the name of one of the `known` accounts. */
function targetOf(variable: string, known: string[]): Target | undefined {
  const keys = [...KEYS.keys()];
  if (!variable.startsWith(OF_ACCOUNT)) {
    const key = keys.find((each) => spellingsOf(each).includes(variable));
    return key === undefined ? undefined : { key };
  }
  const targets = keys.flatMap((key) =>
    spellingsOf(key).flatMap((spelling): Required<Target>[] => {
      const ending = `_${spelling.slice(PREFIX.length)}`;
      const name =
        variable.endsWith(ending) && accountName.safeParse(variable.slice(OF_ACCOUNT.length, -ending.length)).data;
      return name ? [{ key, account: known.find((each) => each.replaceAll("-", "_") === name) ?? name }] : [];
    }),
  );
  // `…_A_STORAGE_PREFIX` could also be the `prefix` of an account called a_storage.
  const [longestKey] = targets.sort((a, b) => b.key.length - a.key.length);
  return targets.find(({ account = "" }) => known.includes(account)) ?? longestKey;
}

function parsed(key: string, raw: string): unknown {
  const text = key === "matrix.password" ? raw : raw.trim();
  const kinds = KEYS.get(key) ?? [];
  // A leading "[" means a JSON list, unless it opens a bracketed IPv6 address.
  const isJson = kinds.includes("map") || (kinds.includes("list") && /^\[(?![\da-f.]*:)/i.test(text));
  return isJson ? JSON.parse(text) : fromText(key, text);
}

/**
 * The settings that `KEYMOJI_…` variables give. An empty variable counts as unset, and one that ends in `_FILE` names
 * the file that holds the value.
 */
export function readEnvironment(env: NodeJS.ProcessEnv, accountsInFile: string[], resolve: Resolver): Reading {
  const { settings, accounts, problems }: Reading = { settings: new Map(), accounts: new Map(), problems: [] };
  for (const [variable, raw] of Object.entries(env)) {
    if (!variable.startsWith(PREFIX) || variable === FILE_VARIABLE || !raw?.trim()) continue;
    const isFile = variable.endsWith(FROM_FILE);
    const target = targetOf(isFile ? variable.slice(0, -FROM_FILE.length) : variable, accountsInFile);
    if (!target) {
      const meant = meantVariable(variable);
      if (meant) problems.push(`${variable}: there is no such setting; did you mean ${meant}?`);
      continue;
    }
    const { key, account } = target;
    const given = account === undefined ? settings : (accounts.get(account) ?? new Map());
    if (account !== undefined) accounts.set(account, given);
    const other = given.get(key)?.where;
    if (other && env[other] !== raw)
      problems.push(`${variable}: ${other} gives ${key} another value; unset one of them`);
    const { text, problem } = isFile ? resolve({ file: raw.trim() }, account) : { text: raw, problem: undefined };
    if (problem) problems.push(`${variable}: ${key} ${problem}`);
    try {
      if (text !== undefined) given.set(key, { value: parsed(key, text), where: variable });
    } catch {
      const advice = KEYS.get(key)?.includes("map")
        ? 'object; write {"Module": {"key": "value"}}'
        : 'list; write ["one", "two"], or just one,two';
      problems.push(`${variable}: this is not a JSON ${advice}`);
    }
  }
  return { settings, accounts, problems };
}

/**
 * The variable that an unknown one probably misspells. Other programs set variables with this prefix too (Kubernetes
 * sets `KEYMOJI_PORT`), so only obvious mistakes are reported.
 */
function meantVariable(variable: string): string | undefined {
  if (variable.startsWith(OF_ACCOUNT)) return `one such as ${OF_ACCOUNT}ALERTS_MATRIX_PASSWORD`;
  const keys = [...KEYS.keys()];
  const unsectioned = keys.find((key) => sectionOf(key) === "matrix" && spellingsOf(nameOf(key)).includes(variable));
  if (unsectioned) return variableOf(unsectioned);
  const known = [...keys.map(variableOf), FILE_VARIABLE];
  const closest = nearest(variable, known);
  const inSection = [...SECTIONS].some((section) => variable.startsWith(`${variableOf(section)}_`));
  return closest && (inSection || distance(variable, closest) <= 2) ? closest : undefined;
}
