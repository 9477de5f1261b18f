import { randomUUID } from "node:crypto";
import * as z from "zod";
import { Refusal } from "../../base/errors.ts";
import { hostKeysOf } from "../../base/hosts.ts";
import { MASK, Secrets } from "../../base/secrets.ts";
import type { Config } from "../../config/schema.ts";
import type { Store } from "../../db/store.ts";
import { SETTINGS_COMMAND } from "../../dispatch/builtin-commands.ts";
import type { Permits } from "../../dispatch/permits.ts";
import type { Access } from "../../features/access/access.ts";
import type { Delegations } from "../../features/access/delegations.ts";
import type { ModuleSettings } from "../../features/storage/settings.ts";
import { Priority } from "../../matrix/queue/fair-order.ts";
import type { Post } from "../../matrix/queue/post.ts";
import type { Rooms } from "../../matrix/rooms.ts";
import type { Upgrades } from "../../matrix/upgrades.ts";
import type { LoadedModule, Result } from "../../registry/loaded-module.ts";
import type { Registry } from "../../registry/registry.ts";
import type { SettingChanges } from "../../registry/setting-changes.ts";
import { check } from "../../sandbox/check.ts";
import type { Assignment, SettingInfo } from "../../sdk/protocol.ts";
import { refuseDeclaredSetting } from "../install/declarations.ts";
import { type Actor, type Operation, operation } from "../operation.ts";
import { moduleNamed } from "./modules.ts";

const settingsSchema = z
  .array(
    z.object({
      key: z.string().max(255),
      description: z.string().max(2000),
      required: z.boolean(),
      secret: z.boolean(),
      readonly: z.boolean(),
      perRoom: z.boolean(),
      isOwn: z.boolean().optional(),
      isSet: z.boolean(),
      value: z.unknown().optional(),
      schema: z.unknown().optional(),
    }),
  )
  .max(500);

const room = z.string().max(255).optional();
const target = z.object({ module: z.string(), key: z.string(), roomId: room });
const scope = z.object({ module: z.string().optional(), roomId: room });

// Finds the edits of a message in the inbox. A command that was corrected by an edit runs under the original's id, but
// the edit is a separate event that holds the text too, and must also be redacted.
const EDITS = `SELECT id FROM inbox WHERE task ->> '$.event.sender' = ?
  AND task ->> '$.event.content."m.relates_to".rel_type' = 'm.replace'
  AND task ->> '$.event.content."m.relates_to".event_id' = ?`;

interface ConfigParts {
  config: Config;
  registry: Registry;
  secrets: Secrets;
  store: Store;
  rooms: Rooms;
  post: Post;
  userId: string;
  access: Access;
  permits: Permits;
  delegations: Delegations;
  upgrades: Upgrades;
  settings: ModuleSettings;
  settingChanges: SettingChanges;
}

/** Modules' settings. Their schemas are the modules' own code, so each module is asked in its sandbox. */
export function configOperations(parts: ConfigParts): Operation[] {
  const { registry, secrets, store, rooms, post, userId, access, permits, delegations, upgrades, settings } = parts;

  const isOwner = (actor: Actor): boolean => actor.via !== "chat" || access.isOwner(actor.userId);

  /** Whoever may run `.cfg` and is no owner is an admin of a room whose values the owner has handed over. */
  function alsoAdmits({ userId: sender, roomId }: Actor): boolean {
    const found = registry.command(`config:${SETTINGS_COMMAND}`);
    if (roomId === undefined || !found?.module.builtin) return false;
    return permits.toRun({ sender, roomId }, found.module, found.command).allowed;
  }

  function mayChange(actor: Actor, module: string, roomId: string | undefined): boolean {
    return (
      isOwner(actor) || (roomId !== undefined && roomId === actor.roomId && delegations.allows({ module, roomId }))
    );
  }

  function moduleFor(actor: Actor, name: string, roomId: string | undefined): LoadedModule {
    if (!mayChange(actor, registry.module(name)?.key ?? "", roomId))
      throw new Refusal("forbidden", "Only an owner may see or change these settings.");
    return moduleNamed(registry, name);
  }

  /** A room that the bot has left can still lose what it was given. */
  function requireJoined(roomId: string | undefined, isRemoval: boolean): void {
    if (roomId !== undefined && !(isRemoval ? roomId.startsWith("!") : rooms.isJoined(upgrades.current(roomId))))
      throw new Refusal("not_found", "The bot is not in that room; give a room's !id.");
  }

  function scopeOf({ module, roomId }: z.output<typeof scope>): z.output<typeof scope> {
    const key = module === undefined ? undefined : moduleNamed(registry, module).key;
    return { module: key, roomId: roomId && upgrades.current(roomId) };
  }

  function unwrap(result: Result, { name }: LoadedModule, hidden?: Assignment): unknown {
    if (result.status === "done") return result.value;
    if (!("message" in result)) throw new Refusal("unavailable", `${name} is not running.`);
    throw new Refusal("invalid", secrets.mask(hidden ? without(hidden, result.message) : result.message));
  }

  async function describe(module: LoadedModule, roomId: string | undefined): Promise<SettingInfo[]> {
    const result = await module.ask({ kind: "describeConfig", roomId });
    const described = check(settingsSchema, unwrap(result, module)).data;
    if (!described) throw new Refusal("unavailable", `${module.name} describes its settings wrongly.`);
    const hostKeys = hostKeysOf(module.permissions);
    return described.map((setting) => {
      const host = hostKeys.includes(setting.key);
      const isSecret = module.manifest.secretKeys.includes(setting.key);
      return { ...setting, host, perRoom: setting.perRoom && !host && !isSecret };
    });
  }

  return [
    operation("config.modules", {
      summary: "The running modules that have settings",
      role: "owner",
      alsoAdmits,
      kind: "read",
      input: z.object({}),
      run: (_, actor) =>
        registry.modules.flatMap(({ key, name, state, manifest }) =>
          state === "running" && manifest.hasSettings && mayChange(actor, key, actor.roomId) ? name : [],
        ),
    }),
    operation("config.isOwner", {
      summary: "Whether the asker may change bot-wide settings",
      role: "everyone",
      kind: "read",
      input: z.object({}),
      run: (_, actor) => isOwner(actor),
    }),
    operation("config.list", {
      summary: "A module's settings, bot-wide or in a room, without the values of secrets",
      role: "owner",
      alsoAdmits,
      kind: "read",
      input: z.object({ module: z.string(), roomId: room }),
      async run({ module: name, roomId }, actor) {
        const module = moduleFor(actor, name, roomId);
        const all = await describe(module, roomId);
        if (roomId !== undefined) return all.filter(({ perRoom }) => perRoom);
        const owned = settings.rooms.keysByRoom(module.key);
        const count = (key: string): number => owned.filter(({ keys }) => keys.includes(key)).length;
        return all.map((setting) => ({ ...setting, rooms: setting.perRoom ? count(setting.key) : 0 }));
      },
    }),
    operation("config.set", {
      summary: "Sets one of a module's settings from text or JSON, bot-wide or for a room, or restores its default",
      role: "owner",
      alsoAdmits,
      kind: "task",
      input: z.union([target.extend({ text: z.string().nullable() }), target.extend({ value: z.json() })]),
      async run({ module: name, key, roomId, ...given }, actor) {
        const module = moduleFor(actor, name, roomId);
        requireJoined(roomId, "text" in given && given.text === null);
        if (roomId === undefined && actor.via !== "config") refuseDeclaredSetting(module, key, parts.config);
        const isSecret = module.manifest.secretKeys.includes(key);
        unwrap(await parts.settingChanges.assign(module, key, given, roomId), module, isSecret ? given : undefined);
      },
    }),
    operation("config.rooms", {
      summary: "The rooms that have their own values of a module's settings",
      role: "owner",
      kind: "read",
      input: z.object({ module: z.string() }),
      run: ({ module }) => settings.rooms.keysByRoom(moduleNamed(registry, module).key),
    }),
    operation("config.delegation", {
      summary: "Whether rooms' admins may change their room's values, for a module or all, in a room or all",
      role: "owner",
      kind: "read",
      input: scope,
      run: (given) => ({ allowed: delegations.allows(scopeOf(given)) }),
    }),
    operation("config.delegate", {
      summary: "Lets rooms' admins change their room's values, or stops that, for a module or all, in a room or all",
      role: "owner",
      kind: "write",
      input: scope.extend({ allowed: z.boolean() }),
      run({ allowed, ...given }) {
        requireJoined(given.roomId, !allowed);
        delegations.set(scopeOf(given), allowed);
      },
    }),
    operation("config.conceal", {
      summary: "Redacts a message that holds a secret, ahead of buttons and tidying",
      role: "owner",
      alsoAdmits,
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
