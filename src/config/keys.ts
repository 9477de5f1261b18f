import * as z from "zod";
import { nearest } from "../base/suggest.ts";
import { configSchema } from "./schema.ts";

type JsonSchema = z.core.JSONSchema.JSONSchema;
type Kind = "text" | "number" | "boolean" | "list" | "map";

/** A value that the owner gave, and where: `config.yaml:4`, or a variable's name. */
export interface Setting {
  value: unknown;
  where: string;
  /** Where each entry of a list is. */
  entriesWhere?: string[];
}

/** The values of one account, by dotted key. */
export type Given = Map<string, Setting>;

/** What one source of settings holds, and what is wrong with it. */
export interface Reading {
  settings: Given;
  /** The overrides of each named account. */
  accounts: Map<string, Given>;
  problems: string[];
}

export const ACCOUNTS = "accounts";

function kindsOf(schema: JsonSchema): Kind[] {
  const names: Record<string, Kind> = {
    number: "number",
    integer: "number",
    boolean: "boolean",
    array: "list",
    object: "map",
  };
  return schema.anyOf?.flatMap(kindsOf) ?? [schema.type].flat().map((type) => names[String(type)] ?? "text");
}

function walk(schema: JsonSchema, prefix: string): [string, Kind[]][] {
  return Object.entries(schema.properties ?? {}).flatMap(([name, member]): [string, Kind[]][] => {
    if (typeof member === "boolean") return [];
    return member.properties ? walk(member, `${prefix}${name}.`) : [[prefix + name, kindsOf(member)]];
  });
}

/** Every key of the schema, such as `matrix.userId`, with the kinds of value that it takes. */
export const KEYS: ReadonlyMap<string, Kind[]> = new Map(walk(z.toJSONSchema(configSchema, { io: "input" }), ""));

export const SECTIONS: ReadonlySet<string> = new Set([...KEYS.keys()].map(sectionOf).filter(Boolean));

/** `matrix` for `matrix.userId`; empty for a key at the top level. */
export function sectionOf(key: string): string {
  return key.slice(0, Math.max(0, key.lastIndexOf(".")));
}

/** `userId` for `matrix.userId`. */
export function nameOf(key: string): string {
  return key.slice(key.lastIndexOf(".") + 1);
}

/** Reads text as the kind of value that the key takes, so a password such as 012345 stays as it was written. */
export function fromText(key: string, text: string): unknown {
  const kinds = KEYS.get(key) ?? [];
  if (kinds.includes("number") && /^-?(\d+\.?\d*|\.\d+)$/.test(text)) return Number(text);
  if (kinds.includes("boolean") && /^(true|yes|on|1)$/i.test(text)) return true;
  if (kinds.includes("boolean") && /^(false|no|off|0)$/i.test(text)) return false;
  return kinds.includes("list") ? text.split(/[\s,]+/).filter(Boolean) : text;
}

/** How to mend a key that `section` does not have. */
export function keyAdvice(section: string, written: string): string {
  const all = [...KEYS.keys(), ...SECTIONS, ACCOUNTS];
  const siblings = all.filter((key) => sectionOf(key) === section);
  const name = nameOf(written).replace(/[-_ ]/g, "").toLowerCase();
  // Siblings come first, so that they win a tie. A part of a name, such as "token", counts before a misspelling.
  const ranked = [...siblings, ...all];
  const closest = nearest(name, ranked.map(nameOf));
  const meant =
    ranked.find((key) => nameOf(key).toLowerCase() === name) ??
    siblings.find((key) => name.length > 3 && nameOf(key).toLowerCase().includes(name)) ??
    ranked.find((key) => nameOf(key) === closest);
  if (!meant) return `the keys here are ${siblings.map(nameOf).join(", ")}`;
  if (sectionOf(meant) === section) return `did you mean "${nameOf(meant)}"?`;
  const place = sectionOf(meant) ? `indented under "${sectionOf(meant)}:"` : "at the top level, not indented";
  return `did you mean "${meant}"? Write "${nameOf(meant)}:" ${place}`;
}
