import { randomUUID } from "node:crypto";
import * as z from "zod";
import { Refusal } from "../../base/errors.ts";
import { MASK, Secrets } from "../../base/secrets.ts";
import type { Store } from "../../db/store.ts";
import { Priority } from "../../matrix/queue/fair-order.ts";
import type { Post } from "../../matrix/queue/post.ts";
import type { Rooms } from "../../matrix/rooms.ts";
import type { Registry } from "../../registry/registry.ts";
import { check } from "../../sandbox/check.ts";
import type { Assignment, Invocation } from "../../sdk/protocol.ts";
import { type Operation, operation } from "../operation.ts";
import { moduleNamed } from "./modules.ts";

const settingsSchema = z
  .array(
    z.object({
      key: z.string().max(255),
      description: z.string().max(2000),
      required: z.boolean(),
      secret: z.boolean(),
      readonly: z.boolean(),
      isSet: z.boolean(),
      value: z.unknown().optional(),
      schema: z.unknown().optional(),
    }),
  )
  .max(500);

const target = z.object({ module: z.string(), key: z.string() });

// Finds the edits of a message in the inbox. A command that was corrected by an edit runs under the original's id, but
// the edit is a separate event that holds the text too, and must also be redacted.
const EDITS = `SELECT id FROM inbox WHERE task ->> '$.event.sender' = ?
  AND task ->> '$.event.content."m.relates_to".rel_type' = 'm.replace'
  AND task ->> '$.event.content."m.relates_to".event_id' = ?`;

interface ConfigParts {
  registry: Registry;
  secrets: Secrets;
  store: Store;
  rooms: Rooms;
  post: Post;
  userId: string;
}

/** Modules' settings. Their schemas are the modules' own code, so each module is asked in its sandbox. */
export function configOperations({ registry, secrets, store, rooms, post, userId }: ConfigParts): Operation[] {
  async function ask(name: string, invocation: Invocation, hidden?: Assignment): Promise<unknown> {
    const module = moduleNamed(registry, name);
    const result = await module.ask(invocation);
    if (result.status === "done") return result.value;
    if (!("message" in result)) throw new Refusal("unavailable", `${module.name} is not running.`);
    throw new Refusal("invalid", secrets.mask(hidden ? without(hidden, result.message) : result.message));
  }

  return [
    operation("config.modules", {
      summary: "The running modules that have settings",
      role: "owner",
      kind: "read",
      input: z.object({}),
      run: () =>
        registry.modules.flatMap(({ name, state, manifest }) =>
          state === "running" && manifest.hasSettings ? name : [],
        ),
    }),
    operation("config.list", {
      summary: "A module's settings, without the values of secrets",
      role: "owner",
      kind: "read",
      input: z.object({ module: z.string() }),
      async run({ module }) {
        const described = check(settingsSchema, await ask(module, { kind: "describeConfig" })).data;
        if (!described) throw new Refusal("unavailable", `${module} describes its settings wrongly.`);
        return described;
      },
    }),
    operation("config.set", {
      summary: "Sets one of a module's settings from text or JSON, or restores its default",
      role: "owner",
      kind: "task",
      input: z.union([target.extend({ text: z.string().nullable() }), target.extend({ value: z.json() })]),
      async run({ module, key, ...given }) {
        const isSecret = moduleNamed(registry, module).manifest.secretKeys.includes(key);
        await ask(module, { kind: "configure", key, given }, isSecret ? given : undefined);
      },
    }),
    operation("config.conceal", {
      summary: "Redacts a message that holds a secret, ahead of buttons and tidying",
      role: "owner",
      kind: "write",
      input: z.object({ eventId: z.string().max(255) }),
      run({ eventId }, { userId: origin, roomId }) {
        if (roomId === undefined || (origin !== userId && !rooms.mayRedact(roomId, userId))) return false;
        const edits = store.all<{ id: string }>(EDITS, origin, eventId).map(({ id }) => id);
        for (const id of [...edits, eventId])
          post.redact({ id: randomUUID(), roomId, origin, priority: Priority.answer }, id);
        return true;
      },
    }),
  ];
}

// Masks a refused secret in an error message. The bot's list of secrets cannot: a refused value is never stored, and
// the list ignores short values.
function without(secret: Assignment, complaint: string): string {
  const refused = new Secrets();
  refused.add(secret);
  const masked = refused.mask(complaint);
  return "text" in secret && secret.text ? masked.replaceAll(secret.text, MASK) : masked;
}
