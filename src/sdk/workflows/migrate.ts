import { call } from "../host.ts";
import { checked, untilSettled } from "./moves.ts";
import type { Fields, WorkflowInstance } from "./protocol.ts";
import type { Machine } from "./types.ts";

// Each instance takes two host calls, so this stays well within the number that one handler may make.
const MOST_MOVED = 2000;
const PAGE = 50;

export interface Migration<State extends string = string, Data = Fields> {
  /** The version whose instances are moved to the one that the module ships. */
  from: number;
  /** New states for old. The others keep their names. */
  states?: Readonly<Record<string, State>>;
  /** Makes an instance's new data. */
  data?: (instance: WorkflowInstance) => Data;
}

export async function migrate(machine: Machine, migration: Migration): Promise<{ moved: number; remaining: number }> {
  const { type, version } = machine;
  const { from } = migration;
  const renamed = new Map(Object.entries(migration.states ?? {}));
  const { versions } = await call("workflows.overview", { type });
  const inUse = Object.keys(versions.find((each) => each.version === from)?.instances ?? {});
  const stranded = inUse.filter((state) => !machine.states.has(renamed.get(state) ?? state));
  if (stranded.length > 0) {
    const advice = `say where they go, as in states: { ${stranded[0]}: "${machine.options.initial}" }`;
    throw new Error(
      `Version ${version} of ${type} has no state for the instances in ${stranded.join(", ")}; ${advice}`,
    );
  }
  // When migrating within one version, as after a state was removed from a draft, only instances in removed states
  // move.
  const state = from === version ? inUse.filter((name) => renamed.has(name) && !machine.states.has(name)) : inUse;

  const moveOne = (id: string): Promise<unknown> =>
    untilSettled<unknown>(machine, id, async (snapshot) => {
      if (snapshot?.instance.version !== from) return null;
      const { instance, revision, sender: actor } = snapshot;
      const data = await checked(machine, migration.data?.(instance) ?? instance.data);
      const to = renamed.get(instance.state) ?? instance.state;
      const record = { cause: "migration" as const, actor, metadata: { fromVersion: from }, warnings: [] };
      return call("workflows.move", { type, id, revision, version, to, data, hasActions: false, ...record });
    });

  for (let moved = 0; ; ) {
    const { items, total } = await call("workflows.list", { type, version: from, state, limit: PAGE });
    if (total === 0 || moved >= MOST_MOVED) return { moved, remaining: total };
    for (const { id } of items) if (await moveOne(id)) moved++;
  }
}
