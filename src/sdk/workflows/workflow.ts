import type { Answerable } from "../answer.ts";
import { call } from "../host.ts";
import { declare } from "./declare.ts";
import { toMermaid } from "./graph.ts";
import { type Migration, migrate } from "./migrate.ts";
import { create, explain, patched, transition } from "./moves.ts";
import type {
  CreateOptions,
  Fields,
  Page,
  Query,
  TransitionExplanation,
  TransitionOptions,
  TransitionResult,
  WorkflowChange,
  WorkflowCounts,
  WorkflowInstance,
} from "./protocol.ts";
import type { WorkflowOptions } from "./types.ts";

/** The stored instances of one kind of state machine. */
export interface Workflow<State extends string = string, Data = Fields> {
  /** Makes an instance in the initial state. */
  create(data: Data, options?: CreateOptions): Promise<WorkflowInstance<State, Data>>;
  get(id: string): Promise<WorkflowInstance<State, Data> | undefined>;
  /** Moves an instance, atomically. A refusal is a result, and not an exception. */
  transition(id: string, to: State, options?: TransitionOptions<State, Data>): Promise<TransitionResult<State, Data>>;
  /** Each transition out of the instance's state, with what its guards say to the actor. */
  explain(
    id: string,
    options?: Pick<TransitionOptions, "actor" | "metadata">,
  ): Promise<TransitionExplanation<State>[] | undefined>;
  /** The latest changes, oldest first: 50 by default, and at most 1,000. */
  history(id: string, options?: { limit?: number }): Promise<WorkflowChange<State>[]>;
  list(query?: Query<State>): Promise<Page<WorkflowInstance<State, Data>>>;
  /** Sets some fields of the data, atomically. `undefined` removes one. */
  merge(id: string, data: Partial<Data>): Promise<WorkflowInstance<State, Data> | undefined>;
  /** Removes an instance with its history and timeout, and resolves to whether there was one. */
  delete(id: string): Promise<boolean>;
  /**
   * Sends a message that shows the instance, has a button for each transition and updates itself. Resolves to its id.
   */
  card(id: string, options?: { event?: Answerable }): Promise<string>;
  /** Moves up to 2,000 instances of an older version to this one. No guard or action runs. */
  migrate(migration: Migration<State, Data>): Promise<{ moved: number; remaining: number }>;
  counts(): Promise<WorkflowCounts>;
  /** A Mermaid state diagram of this version, or of another that is stored. */
  mermaid(version?: number): Promise<string>;
}

/**
 * Defines a stored state machine. Call it once, at the top level or in a class field, and keep `name` across upgrades.
 */
export function workflow<State extends string, Data extends Fields = Fields, Guard extends string = never>(
  name: string,
  options: WorkflowOptions<State, Data, Guard>,
): Workflow<State, Data> {
  // The host checks states against the definition, and the schema checks the data, so internally they can be plain
  // strings and JSON.
  return untyped(name, options as unknown as WorkflowOptions) as unknown as Workflow<State, Data>;
}

function untyped(type: string, options: WorkflowOptions): Workflow {
  const { machine, cards } = declare(type, options);
  const get: Workflow["get"] = async (id) => (await call("workflows.read", { type, id }))?.instance;
  return {
    get,
    create: (given = {}, where = {}) => create(machine, given, where),
    transition: (id, to, how = {}) => transition(machine, id, to, how),
    explain: (id, how = {}) => explain(machine, id, how),
    history: (id, { limit } = {}) => call("workflows.history", { type, id, limit }),
    list: (query) => call("workflows.list", { ...query, type }),
    async merge(id, patch) {
      const instance = await get(id);
      if (!instance) return undefined;
      const data = await patched(machine, instance, patch);
      return call("workflows.merge", {
        type,
        id,
        data,
        drop: Object.keys(data).filter((key) => data[key] === undefined),
      });
    },
    delete: (id) => call("workflows.delete", { type, id }),
    card: (id, { event } = {}) => cards.show(id, event),
    migrate: (migration) => migrate(machine, migration),
    counts: async () => (await call("workflows.overview", { type })).counts,
    async mermaid(version = machine.version) {
      const stored = (await call("workflows.overview", { type })).versions.find((each) => each.version === version);
      if (!stored) throw new Error(`The workflow ${type} has no version ${version}`);
      return toMermaid(stored.definition);
    },
  };
}
