import type { Clock } from "../../base/clock.ts";
import { parseDuration } from "../../base/duration.ts";
import { PlainError } from "../../base/errors.ts";
import { timeoutOf } from "../../sdk/workflows/graph.ts";
import type { Definition, Fields, Move, WorkflowChange, WorkflowInstance } from "../../sdk/workflows/protocol.ts";
import type { FollowUps } from "./follow-ups.ts";
import type { Records } from "./records.ts";

// The shortest timeout, so that states that time out into each other cannot form a busy loop.
const SOONEST_MS = 1000;

interface Creation extends Pick<WorkflowInstance, "data" | "roomId" | "threadId" | "eventId" | "createdBy"> {
  id?: string | undefined;
  shipped: number;
  version?: number | undefined;
  hasActions: boolean;
}

/** The ways in which an instance changes, each in the current transaction. `revision` is new for every change. */
export class Changes {
  constructor(
    private readonly records: Records,
    private readonly followUps: FollowUps,
    private readonly clock: Clock,
    private readonly revision: string,
  ) {}

  create({ id: given, shipped, version: asked, hasActions, ...facts }: Creation): WorkflowInstance {
    const { type, versions } = this.records;
    const version = asked ?? versions.current(type, shipped)?.version ?? shipped;
    const definition = this.#definition(version);
    if (given !== undefined && this.records.has(given)) throw new PlainError(`The ${type} ${given} exists already.`);
    const [id, at, state] = [given ?? this.records.nextId(), this.clock.now(), definition.initial];
    const instance = { ...facts, id, type, version, state, createdAt: at, enteredAt: at, timeoutAt: null };
    const change = { from: null, to: state, version, actor: facts.createdBy, at, metadata: {}, warnings: [] };
    return this.#enter(instance, definition, { ...change, cause: "create" }, hasActions);
  }

  /** Makes a transition. Undefined when the instance has changed since the revision on which the move was decided. */
  move({ type, id, revision, data, hasActions, ...record }: Move): WorkflowInstance | undefined {
    const stored = this.records.get(id);
    if (stored?.revision !== revision) return undefined;
    const old = stored.instance;
    const { to, version, cause } = record;
    const definition = this.#definition(version);
    if (!definition.states.some(({ name }) => name === to))
      throw new PlainError(`Version ${version} of the workflow ${type} has no state ${to}.`);
    const at = this.clock.now();
    const enteredAt = cause === "migration" ? old.enteredAt : at;
    if (cause !== "migration") this.records.count(old.state, to, "succeeded");
    const instance = { ...old, state: to, version, enteredAt, data: data ?? old.data };
    const isDue = cause === "timeout" && at >= (old.timeoutAt ?? Infinity);
    const changes = isDue ? new Changes(this.records, this.followUps.unpaced(), this.clock, this.revision) : this;
    return changes.#enter(instance, definition, { ...record, from: old.state, at }, hasActions);
  }

  merge(id: string, patch: Fields, drop: string[]): WorkflowInstance | undefined {
    const stored = this.records.get(id);
    if (!stored) return undefined;
    const data = { ...stored.instance.data, ...patch };
    for (const key of drop) delete data[key];
    const instance = { ...stored.instance, data };
    this.records.put({ ...stored, instance, revision: this.revision });
    this.followUps.refreshCards(this.records.module, instance);
    return instance;
  }

  delete(id: string): boolean {
    const { records, followUps } = this;
    const stored = records.get(id);
    if (!stored) return false;
    followUps.setTimeout(records.module, { ...stored, instance: { ...stored.instance, timeoutAt: null } });
    followUps.refreshCards(records.module, stored.instance, { isDeleted: true });
    records.delete(id);
    return true;
  }

  #enter(
    entering: WorkflowInstance,
    definition: Definition,
    change: WorkflowChange,
    hasActions: boolean,
  ): WorkflowInstance {
    const { records, followUps, revision } = this;
    const timeout = timeoutOf(definition, entering.state);
    const dueAt = timeout && Math.max(entering.enteredAt + (parseDuration(timeout.after) ?? 0), change.at + SOONEST_MS);
    const instance = { ...entering, timeoutAt: dueAt === undefined ? null : Math.min(dueAt, Number.MAX_SAFE_INTEGER) };
    const stored = { instance, revision, entry: revision };
    records.put(stored);
    records.note(instance.id, change);
    followUps.setTimeout(records.module, stored);
    followUps.refreshCards(records.module, instance);
    if (hasActions) followUps.runActions(records.module, instance, change);
    return instance;
  }

  #definition(version: number): Definition {
    const { type, versions } = this.records;
    const stored = versions.get(type, version);
    if (stored) return stored.definition;
    throw new PlainError(
      `The workflow ${type} has no version ${version}; call workflow() at the top level or in a class field, and use it from handlers and hooks.`,
    );
  }
}
