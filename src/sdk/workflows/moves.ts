import { UsageError } from "../errors.ts";
import { call } from "../host.ts";
import { log } from "../log.ts";
import { definitionOf, describeIssues } from "../schema.ts";
import { warnOnce } from "../warnings.ts";
import { edgesFrom, timeoutOf } from "./graph.ts";
import { judge } from "./guards.ts";
import type {
  CreateOptions,
  Fields,
  Move,
  Snapshot,
  TransitionExplanation,
  TransitionOptions,
  TransitionResult,
  WorkflowInstance,
} from "./protocol.ts";
import type { GuardContext, Machine } from "./types.ts";
import { phrase } from "./words.ts";

const MOST_ATTEMPTS = 50;

/**
 * Calls `decide` with the current instance, and retries while it returns undefined, which means that another write came
 * first.
 */
export async function untilSettled<T>(
  { type }: Machine,
  id: string,
  decide: (snapshot: Snapshot | undefined) => Promise<T | undefined>,
): Promise<T> {
  for (let attempt = 0; attempt < MOST_ATTEMPTS; attempt++) {
    const result = await decide(await call("workflows.read", { type, id }));
    if (result !== undefined) return result;
  }
  throw new Error(`The ${type} ${id} changed each time that it was read; a guard must not change its instance`);
}

/** The data as the schema reads it. The schema describes only the version that the module ships. */
export async function checked({ options, version }: Machine, data: Fields, of = version): Promise<Fields> {
  if (!options.data || of !== version) return data;
  const result = await options.data["~standard"].validate(data);
  if (result.issues) throw new UsageError(describeIssues(result.issues));
  return result.value;
}

/** Warns of the fields that were given, and that the schema has dropped because it does not know them. */
function warnOfDropped({ type, options }: Machine, given: Fields, kept: Fields): void {
  const known = (options.data && definitionOf(options.data).shape) ?? {};
  for (const [key, value] of Object.entries(given)) {
    if (value === undefined || Object.hasOwn(kept, key) || Object.hasOwn(known, key)) continue;
    warnOnce(
      `The field ${key.slice(0, 64)} was not stored, because the data schema of the workflow ${type} lacks it. Add it to the schema, or keep all fields with z.looseObject.`,
    );
  }
}

export async function create(machine: Machine, given: Fields, options: CreateOptions): Promise<WorkflowInstance> {
  const data = await checked(machine, given, options.version);
  warnOfDropped(machine, given, data);
  const hasActions = [...machine.states.values()].some((state) => state.enter);
  return call("workflows.create", { ...options, type: machine.type, shipped: machine.version, data, hasActions });
}

/**
 * Validates a patch together with the instance's data, and returns only the patched fields, as the schema outputs them.
 * The other fields have been through the schema already.
 */
export async function patched(machine: Machine, { data, version }: WorkflowInstance, patch: Fields): Promise<Fields> {
  const whole = await checked(machine, { ...data, ...patch }, version);
  warnOfDropped(machine, patch, whole);
  return Object.fromEntries(Object.keys(patch).map((key) => [key, whole[key]]));
}

function contextOf({ instance, sender }: Snapshot, to: string, { actor, metadata }: TransitionOptions): GuardContext {
  return { instance, data: instance.data, to, actor: actor ?? sender, metadata: metadata ?? {} };
}

async function dataAfter(machine: Machine, ctx: GuardContext, given?: Fields): Promise<Fields | undefined> {
  const patch = { ...given, ...machine.states.get(ctx.to)?.set?.(ctx) };
  return Object.keys(patch).length > 0 ? { ...ctx.data, ...(await patched(machine, ctx.instance, patch)) } : undefined;
}

function commit(
  { states }: Machine,
  { revision }: Snapshot,
  { instance: { type, id, state, version }, to, actor, metadata }: GuardContext,
  move: Pick<Move, "cause" | "data" | "warnings" | "bypass">,
): Promise<WorkflowInstance | undefined> {
  const hasActions = Boolean(states.get(state)?.exit ?? states.get(to)?.enter);
  return call("workflows.move", { type, id, version, revision, to, actor, metadata, hasActions, ...move });
}

export function transition(
  machine: Machine,
  id: string,
  to: string,
  options: TransitionOptions,
): Promise<TransitionResult> {
  const { type } = machine;
  const { bypass } = options;
  return untilSettled<TransitionResult>(machine, id, async (snapshot) => {
    if (!snapshot) return { status: "not_found", message: phrase("notFound", { type, id }) };
    const { definition } = snapshot;
    const from = snapshot.instance.state;
    const edges = edgesFrom(definition, from);
    const isOvertaken = options.from !== undefined && options.from !== from;
    const edge = isOvertaken ? undefined : edges.find((each) => each.to === to);
    if (!edge) {
      const isKnown = definition.states.some(({ name }) => name === to);
      await call("workflows.refuse", { type, from, to: isKnown ? to : "" });
      const legal = edges.map((each) => each.to);
      const why = phrase(isOvertaken ? "overtaken" : "illegal", {
        type,
        from,
        to: to.slice(0, 64),
        expected: options.from,
      });
      const advice = phrase(legal.length > 0 ? "legal" : "deadEnd", { from, states: legal.join(", ") });
      return { status: "invalid", state: from, legal, message: `${why} ${advice}` };
    }
    const ctx = contextOf(snapshot, to, options);
    const isAsked = bypass === undefined && definition.mode !== "liberal";
    const guards = isAsked ? await judge(machine, definition, edge, ctx) : [];
    const warnings = guards.flatMap(({ reason }) => reason ?? []);
    if (warnings.length > 0 && definition.mode === "strict") {
      await call("workflows.refuse", { type, from, to });
      return { status: "guard_failed", guards, message: phrase("guarded", { type, to, reasons: warnings.join(" ") }) };
    }
    const data = await dataAfter(machine, ctx, options.data);
    const instance = await commit(machine, snapshot, ctx, { cause: "transition", data, warnings, bypass });
    if (instance && warnings.length > 0) log.warn(`The ${type} ${id} went to ${to} against advice.`, ...warnings);
    return instance && { status: "success", from, instance, warnings };
  });
}

/** Takes a state's timeout, unless the instance has moved since it was set. */
export async function timeOut(machine: Machine, id: string, entry: string): Promise<void> {
  await untilSettled<unknown>(machine, id, async (snapshot) => {
    const timeout = snapshot?.entry === entry && timeoutOf(snapshot.definition, snapshot.instance.state);
    if (!snapshot || !timeout) return null;
    const ctx = { ...contextOf(snapshot, timeout.to, {}), actor: null };
    // No user is there to retry a timeout, so the transition is made even if the data cannot be set.
    const data = await dataAfter(machine, ctx).catch((error: unknown) => {
      log.error(`The data of the ${machine.type} ${id} could not be set at its timeout:`, error);
      return undefined;
    });
    return commit(machine, snapshot, ctx, { cause: "timeout", data, warnings: [] });
  });
}

export async function explain(
  machine: Machine,
  id: string,
  options: TransitionOptions,
): Promise<TransitionExplanation[] | undefined> {
  const snapshot = await call("workflows.read", { type: machine.type, id });
  if (!snapshot) return undefined;
  const { definition, instance } = snapshot;
  const explained: TransitionExplanation[] = [];
  for (const edge of edgesFrom(definition, instance.state)) {
    const guards = await judge(machine, definition, edge, contextOf(snapshot, edge.to, options));
    explained.push({
      to: edge.to,
      allowed: definition.mode !== "strict" || guards.every(({ passed }) => passed),
      guards,
    });
  }
  return explained;
}
