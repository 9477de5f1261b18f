import { randomUUID } from "node:crypto";
import * as z from "zod";
import { Refusal } from "../../base/errors.ts";
import type { Config } from "../../config/schema.ts";
import { matrixId } from "../../features/messages/answers.ts";
import { type Grants, webhookPath } from "../../features/webhooks/grants.ts";
import type { MadeHooks } from "../../features/webhooks/made.ts";
import type { Homeserver } from "../../matrix/homeserver.ts";
import { Priority } from "../../matrix/queue/fair-order.ts";
import type { Post } from "../../matrix/queue/post.ts";
import { withRetries } from "../../matrix/retry.ts";
import type { Rooms } from "../../matrix/rooms.ts";
import type { LoadedModule } from "../../registry/loaded-module.ts";
import type { Registry } from "../../registry/registry.ts";
import type { WebhookRoute } from "../../sdk/operations/webhooks.ts";
import { type Operation, operation } from "../operation.ts";
import { moduleNamed } from "./modules.ts";

const target = z.object({ module: z.string(), name: z.string() });

interface WebhookParts {
  config: Config;
  registry: Registry;
  grants: Grants;
  madeHooks: MadeHooks;
  rooms: Rooms;
  post: Post;
  homeserver: Homeserver;
  signal: AbortSignal;
}

/** Modules' routes, their secrets and their rooms. */
export function webhookOperations(parts: WebhookParts): Operation[] {
  const { registry, grants, madeHooks, rooms, post, homeserver, signal } = parts;

  function routesOf({ key, name: module, manifest }: LoadedModule): WebhookRoute[] {
    const describe = (name: string, method: string): WebhookRoute => ({
      module,
      name,
      method,
      path: webhookPath(key, name, parts.config.account),
      hasSecret: grants.hasSecret({ module: key, name }),
      roomId: grants.roomOf({ module: key, name }),
    });
    const made = madeHooks.of(key);
    return [...manifest.webhooks].flatMap(([declared, method]) => [
      describe(declared, method),
      ...made.filter(({ route }) => route === declared).map(({ name, id }) => ({ ...describe(name, method), id })),
    ]);
  }

  function routeNamed(module: LoadedModule, name: string): WebhookRoute {
    const route = routesOf(module).find((known) => known.name === name);
    if (route) return route;
    const names = [...module.manifest.webhooks.keys()].join(", ") || "none";
    throw new Refusal("not_found", `${module.name} has no such webhook. It has: ${names}.`);
  }

  /** Checks that the route is there, and gives it the room if one is named. */
  function place(given: z.output<typeof target> & { roomId?: string | null | undefined }): LoadedModule {
    const module = moduleNamed(registry, given.module);
    const { name, id } = routeNamed(module, given.name);
    if (id !== undefined && given.roomId === null)
      throw new Refusal("invalid", "A webhook that a module has made needs a room; choose another, or delete it.");
    if (given.roomId && !rooms.isJoined(given.roomId))
      throw new Refusal("not_found", "The bot is not in that room; invite it first.");
    if (given.roomId !== undefined) grants.setRoom({ module: module.key, name }, given.roomId);
    return module;
  }

  return [
    operation("webhooks.list", {
      summary: "The webhook routes of one module, or of all",
      role: "owner",
      kind: "read",
      input: z.object({ module: z.string().optional() }),
      run: ({ module }) =>
        (module === undefined ? registry.modules : [moduleNamed(registry, module)]).flatMap(routesOf),
    }),
    operation("webhooks.newSecret", {
      summary: "Makes a route's secret in place of any old one, and shows it this once",
      role: "owner",
      kind: "write",
      input: target.extend({ roomId: matrixId.optional() }),
      run(given) {
        const module = place(given);
        const secret = grants.newSecret({ module: module.key, name: given.name });
        return { ...routeNamed(module, given.name), secret };
      },
    }),
    operation("webhooks.setRoom", {
      summary: "Chooses the room that a route may post to",
      role: "owner",
      kind: "write",
      input: target.extend({ roomId: matrixId.nullable() }),
      run: (given) => routeNamed(place(given), given.name),
    }),
    operation("webhooks.delete", {
      summary: "Deletes a webhook that a module made at run time",
      role: "owner",
      kind: "write",
      input: target,
      run(given) {
        const module = moduleNamed(registry, given.module);
        const { name, id } = routeNamed(module, given.name);
        if (id === undefined)
          throw new Refusal("invalid", `${name} is part of ${module.name}; to shut its sender out, make a new secret.`);
        madeHooks.delete({ module: module.key, name });
      },
    }),
    operation("webhooks.isPrivateHere", {
      summary: "Whether a secret that is shown in this room reaches only the asker",
      role: "owner",
      kind: "read",
      input: z.object({}),
      async run(_, { userId, roomId }) {
        // When the bot runs on the owner's own account, the two are one member, so a room of two has an outsider in it.
        const trusted = new Set([userId, homeserver.userId]).size;
        return (
          roomId !== undefined && (await withRetries(() => homeserver.joinedMembers(roomId), signal)).length <= trusted
        );
      },
    }),
    operation("webhooks.conceal", {
      summary: "Redacts the bot's message that showed a secret",
      role: "owner",
      kind: "write",
      input: z.object({ eventId: matrixId }),
      run({ eventId }, { userId: origin, roomId }) {
        if (roomId !== undefined) post.redact({ id: randomUUID(), roomId, origin, priority: Priority.answer }, eventId);
      },
    }),
  ];
}
