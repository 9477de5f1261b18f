import * as z from "zod";
import type { Config } from "../../config/schema.ts";
import type { Quota } from "../../db/quota.ts";
import { type HostCall, hostCall } from "../../sandbox/host-calls.ts";
import type { Run } from "../../sandbox/run.ts";
import { type Access, granteesSchema } from "../access/access.ts";
import { matrixId } from "../messages/answers.ts";
import { Changes } from "./changes.ts";
import { nameSchema } from "./definition.ts";
import { type FollowUpParts, FollowUps } from "./follow-ups.ts";
import { historyLimit, querySchema, Records } from "./records.ts";

const id = z.string().max(512);
const fields = z.record(z.string(), z.unknown());
const workflow = z.object({ type: nameSchema });
const key = workflow.extend({ id });
const card = z.object({ messageId: matrixId, look: z.string().max(200_000) });

const creation = workflow.extend({
  id: id.min(1).optional(),
  shipped: z.int(),
  version: z.int().optional(),
  data: fields,
  actor: matrixId.optional(),
  roomId: matrixId.optional(),
  hasActions: z.boolean(),
});

const move = key.extend({
  cause: z.enum(["transition", "timeout", "migration"]),
  revision: id,
  to: nameSchema,
  version: z.int(),
  actor: matrixId.nullable(),
  metadata: fields,
  bypass: z.string("must be the reason, as text").trim().min(1, "must give the reason").max(1000).optional(),
  warnings: z.array(z.string()).max(20),
  data: fields.optional(),
  hasActions: z.boolean(),
});

/** What the SDK's workflows need of the host. Guards are the module's own, so they are asked in its sandbox. */
export function workflowCalls(parts: FollowUpParts & { quota: Quota; access: Access; config: Config }): HostCall[] {
  const { quota, access, config, clock } = parts;
  const followUps = new FollowUps(parts);

  function read<T>(name: string, type: string, { caller, steps }: Run, look: (records: Records) => T): T {
    return steps.read(`workflows.${name}`, () => look(new Records(parts, caller.key, type)));
  }

  function write<T>(name: string, type: string, run: Run, act: (changes: Changes, records: Records) => T): Promise<T> {
    const records = new Records(parts, run.caller.key, type);
    return run.steps.write(`workflows.${name}`, (stepId) =>
      quota.charge(records.module, () => act(new Changes(records, followUps, clock, stepId), records)),
    );
  }

  return [
    hostCall(
      "workflows.create",
      creation,
      ({ type, actor, roomId: given, ...rest }, run) => {
        const { context } = run;
        if (given !== undefined) run.requireRoom(given, config.logRoom);
        const roomId = given ?? context?.roomId ?? null;
        const origin = roomId === context?.roomId ? context : undefined;
        const place = { roomId, threadId: origin?.threadId ?? null, eventId: origin?.eventId || null };
        const createdBy = actor ?? (context?.sender || null);
        return write("create", type, run, (changes) => changes.create({ ...rest, ...place, createdBy }));
      },
      { target: ["type", "id"] },
    ),
    hostCall(
      "workflows.read",
      key,
      ({ type, id }, run) =>
        read("read", type, run, (records) => {
          const stored = records.get(id);
          const version = stored && records.versions.get(type, stored.instance.version);
          return version && { ...stored, definition: version.definition, sender: run.context?.sender || null };
        }),
      { isRead: true },
    ),
    hostCall("workflows.move", move, (args, run) => write("move", args.type, run, (changes) => changes.move(args)), {
      target: ["type", "id", "to"],
    }),
    hostCall(
      "workflows.refuse",
      workflow.extend({ from: nameSchema, to: z.string().max(128) }),
      ({ type, from, to }, run) => write("refuse", type, run, (_, records) => records.count(from, to, "failed")),
    ),
    hostCall(
      "workflows.merge",
      key.extend({ data: fields, drop: z.array(z.string()) }),
      ({ type, id, data, drop }, run) => write("merge", type, run, (changes) => changes.merge(id, data, drop)),
      { target: ["type", "id"] },
    ),
    hostCall("workflows.delete", key, ({ type, id }, run) =>
      write("delete", type, run, (changes) => changes.delete(id)),
    ),
    hostCall(
      "workflows.history",
      key.extend({ limit: historyLimit }),
      ({ type, id, limit }, run) => read("history", type, run, (records) => records.history(id, limit)),
      { isRead: true },
    ),
    hostCall(
      "workflows.list",
      querySchema.extend(workflow.shape),
      ({ type, ...query }, run) => read("list", type, run, (records) => records.list(query)),
      { isRead: true },
    ),
    hostCall(
      "workflows.overview",
      workflow,
      ({ type }, run) => read("overview", type, run, (records) => records.overview()),
      { isRead: true },
    ),
    hostCall(
      "workflows.allows",
      z.object({ role: granteesSchema, userId: matrixId, roomId: id }),
      (args, { steps }) => steps.read("workflows.allows", () => access.allows(args.role, args.userId, args.roomId)),
      { isRead: true },
    ),
    hostCall(
      "workflows.addCard",
      key.extend({ ...card.shape, revision: id }),
      (args, run) =>
        write("addCard", args.type, run, (_, records) => {
          const stored = records.get(args.id);
          if (!stored) return;
          followUps.addCard(records.module, stored.instance, args.messageId, args.look);
          // The instance changed while its card was in the send queue.
          if (stored.revision !== args.revision) followUps.refreshCards(records.module, stored.instance);
        }),
      { target: ["type", "id"] },
    ),
    hostCall(
      "workflows.dressCard",
      card,
      ({ messageId, look }, { caller, steps }) =>
        steps.write("workflows.dressCard", () => followUps.dressCard(caller.key, messageId, look)),
      { target: ["messageId"] },
    ),
  ];
}
