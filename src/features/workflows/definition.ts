import * as z from "zod";
import { durationAdvice, parseDuration } from "../../base/duration.ts";
import { nearest } from "../../base/suggest.ts";
import type { Location } from "../../loader/types.ts";
import { edgesFrom } from "../../sdk/workflows/graph.ts";
import type { Definition, GuardRule, Version } from "../../sdk/workflows/protocol.ts";
import { granteesSchema } from "../access/access.ts";
import { reactionKey } from "../keyboards/spec.ts";

/** A workflow as a module ships it. */
export interface Declared extends Version {
  type: string;
  at: Location;
}

const LARGEST_BYTES = 64 * 1024;
const DEEPEST_RULE = 8;
const NAME_ADVICE = "must be one word of up to 64 letters, digits, - and _";
const RULE_ADVICE = `must be a function, an expression, or one of { all }, { any }, { not }, { role }, { expression } and { attribute, is, value }, at most ${DEEPEST_RULE} deep`;

export const nameSchema = z.string(NAME_ADVICE).regex(/^[\p{L}\p{N}][\p{L}\p{N}_-]{0,63}$/u, NAME_ADVICE);
const expression = z.string().trim().min(1).max(1000);
const scalar = z.union([z.string(), z.number(), z.boolean(), z.null()]);

function ruleSchema(depth: number): z.ZodType<GuardRule> {
  if (depth === 0) return z.never();
  const inner = ruleSchema(depth - 1);
  const rule = z.strictObject({ reason: z.string().max(500).optional() });
  const attribute = z.string().min(1).max(200);
  return z.union(
    [
      expression,
      rule.extend({ all: z.array(inner).min(1) }),
      rule.extend({ any: z.array(inner).min(1) }),
      rule.extend({ not: inner }),
      rule.extend({ role: granteesSchema }),
      rule.extend({ expression }),
      rule.extend({ attribute, is: z.enum(["==", "!=", "<", "<=", ">", ">="]), value: scalar }),
      rule.extend({ attribute, is: z.literal("in"), value: z.array(scalar) }),
    ],
    RULE_ADVICE,
  );
}

// Built when a module has a workflow, which few have.
const optionsSchema = () =>
  z.strictObject({
    type: nameSchema,
    version: z.int().min(1).default(1),
    status: z.enum(["draft", "sandbox", "published"]).default("draft"),
    mode: z.enum(["strict", "advisory", "liberal"]).default("strict"),
    states: z
      .array(
        z.strictObject({
          name: nameSchema,
          timeout: z.strictObject({ after: z.union([z.string(), z.number()]), to: nameSchema }).optional(),
        }),
      )
      .min(1)
      .max(100),
    initial: nameSchema,
    transitions: z
      .array(
        z.strictObject({
          from: z.union([z.literal("*"), nameSchema.transform((name) => [name]), z.array(nameSchema).min(1)]),
          to: nameSchema,
          guards: z.array(nameSchema).max(20).default([]),
          emoji: reactionKey.optional(),
          label: z.string().max(100).optional(),
        }),
      )
      .max(300),
    guards: z.record(nameSchema, ruleSchema(DEEPEST_RULE).nullable()),
  });

/** Adds a module's declaration to its others, or returns all that is wrong with it. */
export function declareWorkflow(others: Declared[], options: object, at: Location): string[] {
  if (JSON.stringify(options).length > LARGEST_BYTES)
    return [`it is larger than ${LARGEST_BYTES / 1024} KiB; split it`];
  const { data, error } = optionsSchema().safeParse(options);
  if (error)
    return error.issues.slice(0, 10).map(({ path, message }) => [path.join("."), message].filter(Boolean).join(": "));
  const { type, version, status, ...rest } = data;
  const definition = {
    ...rest,
    transitions: rest.transitions.map((edge) => ({ ...edge, emoji: edge.emoji ?? edge.to })),
  };
  others.push({ type, version, status, definition, at });
  return mistakesIn(definition).slice(0, 10);
}

function mistakesIn(definition: Definition): string[] {
  const { states, initial, transitions, guards } = definition;
  const names = states.map(({ name }) => name);
  const state = (where: string, name: string): string[] => unknown(where, "state", name, names);
  return [
    ...state("initial", initial),
    ...transitions.flatMap(({ from, to, guards: used }, index) => [
      ...(from === "*" ? [] : from).flatMap((name) => state(`transitions.${index}.from`, name)),
      ...state(`transitions.${index}.to`, to),
      ...used.flatMap((name) => unknown(`transitions.${index}.guards`, "guard", name, Object.keys(guards))),
    ]),
    ...states.flatMap(({ name, timeout }) => {
      if (!timeout) return [];
      const where = `states.${name}.timeout`;
      const duration = parseDuration(timeout.after) ? [] : [`${where}: ${durationAdvice(timeout.after)}`];
      return [...duration, ...state(where, timeout.to)];
    }),
    ...names.flatMap((name) => {
      const edges = edgesFrom(definition, name);
      const target = repeated(edges.map(({ to }) => to));
      if (target) return [`two transitions lead from ${name} to ${target}; join them`];
      const emoji = repeated(edges.map((edge) => edge.emoji));
      return emoji ? [`two transitions out of ${name} have the emoji ${emoji}; change one`] : [];
    }),
  ];
}

function repeated(items: string[]): string | undefined {
  return items.find((item, index) => items.indexOf(item) !== index);
}

function unknown(where: string, what: string, name: string, known: string[]): string[] {
  if (known.includes(name)) return [];
  const meant = nearest(name, known);
  const advice = meant ? `did you mean "${meant}"?` : `add it to ${what}s`;
  return [`${where}: there is no ${what} "${name}"; ${advice}`];
}
