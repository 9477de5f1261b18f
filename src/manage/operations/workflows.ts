import * as z from "zod";
import { Refusal } from "../../base/errors.ts";
import type { Secrets } from "../../base/secrets.ts";
import type { Quota } from "../../db/quota.ts";
import type { Store } from "../../db/store.ts";
import type { Access } from "../../features/access/access.ts";
import { contextIn } from "../../features/workflows/follow-ups.ts";
import { historyLimit, querySchema, Records } from "../../features/workflows/records.ts";
import type { EventContext } from "../../jobs/event-context.ts";
import { Steps } from "../../jobs/steps.ts";
import type { Rooms } from "../../matrix/rooms.ts";
import type { Registry } from "../../registry/registry.ts";
import { check } from "../../sandbox/check.ts";
import { toMermaid } from "../../sdk/workflows/graph.ts";
import type { Request, WorkflowInstance } from "../../sdk/workflows/protocol.ts";
import { type Operation, operation } from "../operation.ts";
import { moduleNamed } from "./modules.ts";
import { requireJoined } from "./room-names.ts";

const named = z.object({ module: z.string(), type: z.string() });
const one = named.extend({ id: z.string().max(512) });
const fields = z.record(z.string(), z.json());

// The instance may be gone by the time that it could be read back, as when its first action deletes it.
const created = z.object({
  id: z.string(),
  type: z.string(),
  version: z.int(),
  state: z.string(),
  data: z.record(z.string(), z.unknown()),
  roomId: z.string().nullable(),
  threadId: z.string().nullable(),
  eventId: z.string().nullable(),
  createdBy: z.string().nullable(),
  createdAt: z.number(),
  enteredAt: z.number(),
  timeoutAt: z.number().nullable(),
});
const guards = z.array(z.object({ guard: z.string(), passed: z.boolean(), reason: z.string().optional() }));
const explanation = z.array(z.object({ to: z.string(), allowed: z.boolean(), guards }));
const outcome = z.discriminatedUnion("status", [
  z.object({ status: z.literal("success"), from: z.string(), warnings: z.array(z.string()) }),
  z.object({ status: z.literal("invalid"), message: z.string(), state: z.string(), legal: z.array(z.string()) }),
  z.object({ status: z.literal("guard_failed"), message: z.string(), guards }),
  z.object({ status: z.literal("not_found"), message: z.string() }),
]);

interface WorkflowParts {
  registry: Registry;
  store: Store;
  quota: Quota;
  access: Access;
  secrets: Secrets;
  rooms: Rooms;
}

/** Modules' workflows. Guards are the modules' own code, so each module is asked in its sandbox. */
export function workflowOperations(parts: WorkflowParts): Operation[] {
  const { registry, store, access, secrets, rooms } = parts;

  function recordsOf({ module, type }: z.output<typeof named>): Records {
    const { key, name } = moduleNamed(registry, module);
    const records = new Records(parts, key, type);
    if (records.versions.all(type).length === 0) throw new Refusal("not_found", `${name} has no workflow ${type}.`);
    return records;
  }

  function instanceIn(records: Records, id: string): WorkflowInstance {
    const stored = records.get(id);
    if (!stored) throw new Refusal("not_found", `There is no ${records.type} ${id}.`);
    return stored.instance;
  }

  /** Where the module may act while it answers: in the room of the instance, or of the one that it is to make. */
  function contextFor(records: Records, request: Request): EventContext | undefined {
    const { actor } = request.options;
    if (request.kind !== "create") return contextIn(instanceIn(records, request.id), actor ?? null);
    const { roomId } = request.options;
    return roomId === undefined ? undefined : { roomId, sender: actor ?? "", eventId: "" };
  }

  async function ask<T>(records: Records, request: Request, schema: z.ZodType<T>): Promise<T> {
    const module = moduleNamed(registry, records.module);
    const context = contextFor(records, request);
    const invocation = { kind: "workflow" as const, method: `workflow:${records.type}`, args: [request] };
    const result = await module.run({ invocation, context, steps: () => Steps.unrecorded(store) });
    if ("message" in result) throw new Refusal("invalid", secrets.mask(result.message));
    const answer = result.status === "done" ? check(schema, result.value).data : undefined;
    if (answer === undefined) throw new Refusal("unavailable", `${module.name} is not running this workflow.`);
    return answer;
  }

  return [
    operation("workflows.list", {
      summary: "Every module's workflows, with their versions, diagrams and counts",
      role: "sudo",
      kind: "read",
      input: z.object({}),
      run: () =>
        registry.modules.flatMap(({ key, name, manifest }) =>
          manifest.workflows.map(({ type, version }) => {
            const { versions, counts } = new Records(parts, key, type).overview();
            const drawn = versions.map((each) => ({ ...each, mermaid: toMermaid(each.definition) }));
            return { module: name, type, version, versions: drawn, counts };
          }),
        ),
    }),
    operation("workflows.instances", {
      summary: "A page of a workflow's instances",
      role: "sudo",
      kind: "read",
      input: querySchema.extend(named.shape),
      run: (query) => recordsOf(query).list(query),
    }),
    operation("workflows.create", {
      summary: "Makes an instance as the one who asks, through its schema and its first action",
      role: "sudo",
      kind: "task",
      input: named.extend({
        data: fields.optional(),
        id: z.string().min(1).max(512).optional(),
        roomId: z.string().max(255).optional(),
        version: z.int().optional(),
      }),
      async run({ module, type, data = {}, ...options }, { userId }) {
        const records = recordsOf({ module, type });
        const { id, roomId } = options;
        if (roomId !== undefined) requireJoined(rooms, roomId);
        if (id !== undefined && records.has(id))
          throw new Refusal("conflict", `The ${type} ${id} exists already; give another id, or none.`);
        return ask(records, { kind: "create", data, options: { ...options, actor: userId || undefined } }, created);
      },
    }),
    operation("workflows.get", {
      summary: "An instance, its history, and what its guards say to the one who asks",
      role: "sudo",
      kind: "read",
      input: one.extend({ limit: historyLimit }),
      async run({ id, limit, ...workflow }, { userId: actor }) {
        const records = recordsOf(workflow);
        const explain = await ask(records, { kind: "explain", id, options: { actor } }, explanation).catch((error) => {
          if (error instanceof Refusal) return null;
          throw error;
        });
        return { instance: instanceIn(records, id), history: records.history(id, limit), explain };
      },
    }),
    operation("workflows.transition", {
      summary: "Moves an instance as the one who asks, through its guards and actions",
      role: "sudo",
      kind: "task",
      input: one.extend({
        to: z.string().max(128),
        from: z.string().max(128).optional(),
        metadata: fields.optional(),
        bypass: z.string().trim().min(1).max(1000).optional(),
      }),
      async run({ module, type, id, to, ...options }, { userId: actor }) {
        if (options.bypass !== undefined && !access.isOwner(actor))
          throw new Refusal("forbidden", "Only an owner may bypass guards.");
        const records = recordsOf({ module, type });
        const before = instanceIn(records, id);
        const result = await ask(records, { kind: "move", id, to, options: { ...options, actor } }, outcome);
        if (result.status !== "success") return result;
        // One of the transition's actions may have deleted the instance already.
        return { ...result, instance: records.get(id)?.instance ?? { ...before, state: to } };
      },
    }),
  ];
}
