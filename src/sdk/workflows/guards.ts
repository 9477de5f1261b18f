import jexl from "jexl";
import { call } from "../host.ts";
import { log } from "../log.ts";
import { warnOfUnknownNames } from "./guard-names.ts";
import type { Comparison, Definition, Edge, GuardResult, GuardRule } from "./protocol.ts";
import type { GuardContext, Machine } from "./types.ts";
import { phrase } from "./words.ts";

interface Verdict {
  passed: boolean;
  /** What the rule asks for, such as "the role sudo". */
  needs: string;
  /** The author's words for a refusal. */
  reason?: string | undefined;
}

/** What is wrong with each expression in a rule. The host checks the rule's shape. */
export function syntaxErrorsIn(rule: unknown): string[] {
  if (typeof rule === "string") {
    try {
      jexl.compile(rule);
      return [];
    } catch (error) {
      return [`"${rule}" is not an expression such as "paid && items > 0" (${(error as Error).message})`];
    }
  }
  if (typeof rule !== "object" || rule === null) return [];
  const { all, any, not, expression } = rule as Record<string, unknown>;
  return [all, any, not, expression].flat().flatMap(syntaxErrorsIn);
}

/** Asks each guard of a transition. One that throws, or that the module no longer has, refuses. */
export async function judge(
  machine: Machine,
  definition: Definition,
  edge: Edge,
  ctx: GuardContext,
): Promise<GuardResult[]> {
  const results: GuardResult[] = [];
  for (const guard of edge.guards) {
    const reason = await objection(machine, guard, definition.guards[guard], ctx).catch((error: unknown) => {
      log.error(`The guard ${guard} of the workflow ${machine.type} failed:`, error);
      return phrase("unchecked", { guard });
    });
    results.push({ guard, passed: reason === undefined, reason });
  }
  return results;
}

async function objection(
  machine: Machine,
  name: string,
  stored: GuardRule | null | undefined,
  ctx: GuardContext,
): Promise<string | undefined> {
  const guard = stored ?? machine.options.guards?.[name];
  if (guard === undefined) return phrase("guardGone", { version: ctx.instance.version, guard: name });
  if (typeof guard !== "function") {
    warnOfUnknownNames(machine, name, guard, ctx);
    const { passed, needs, reason } = await weigh(guard, ctx);
    return passed ? undefined : (reason ?? phrase("needs", { needs }));
  }
  const answer = await guard(ctx);
  if (answer === true) return undefined;
  return typeof answer === "string" && answer !== "" ? answer : phrase("refuses", { guard: name });
}

async function weigh(given: GuardRule, ctx: GuardContext): Promise<Verdict> {
  const rule = typeof given === "string" ? { expression: given } : given;
  const verdict = await test(rule, ctx);
  return "reason" in rule && rule.reason ? { ...verdict, reason: rule.reason } : verdict;
}

async function test(rule: Exclude<GuardRule, string>, ctx: GuardContext): Promise<Verdict> {
  const { instance, data, actor, metadata } = ctx;
  // No field of the data can override `actor` or the names after it. One called `now` keeps its meaning. The clock is
  // read only for a guard that asks, since each reading is recorded.
  const scope = {
    get now() {
      return Date.now();
    },
    ...data,
    data,
    actor,
    metadata,
    instance,
  };
  if ("expression" in rule) return { passed: Boolean(jexl.evalSync(rule.expression, scope)), needs: rule.expression };
  if ("attribute" in rule) {
    const found = rule.attribute
      .split(".")
      .reduce<unknown>((value, key) => (value as typeof data | undefined)?.[key], scope);
    const needs = `${rule.attribute} ${rule.is} ${JSON.stringify(rule.value)}`;
    return { passed: compare(found ?? null, rule.is, rule.value), needs };
  }
  if ("role" in rule) {
    const passed =
      actor !== null &&
      (await call("workflows.allows", { role: rule.role, userId: actor, roomId: instance.roomId ?? "" }));
    return { passed, needs: `the role ${[rule.role].flat().join(" or ")}` };
  }
  if ("not" in rule) {
    const { passed, needs } = await weigh(rule.not, ctx);
    return { passed: !passed, needs: `not (${needs})` };
  }
  const parts: Verdict[] = [];
  for (const part of "all" in rule ? rule.all : rule.any) parts.push(await weigh(part, ctx));
  const failed = parts.filter(({ passed }) => !passed);
  const needs = `(${parts.map((part) => part.needs).join("all" in rule ? " and " : " or ")})`;
  if ("any" in rule) return { passed: failed.length < parts.length, needs };
  return { passed: failed.length === 0, needs, reason: failed.find(({ reason }) => reason)?.reason };
}

function compare(found: unknown, is: Comparison, value: unknown): boolean {
  if (is === "in") return Array.isArray(value) && value.includes(found);
  if (is === "==" || is === "!=") return (found === value) === (is === "==");
  if (typeof found !== typeof value) return false;
  const [left, right] = [found as number, value as number];
  return { "<": left < right, "<=": left <= right, ">": left > right, ">=": left >= right }[is];
}
