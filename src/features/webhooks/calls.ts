import * as z from "zod";
import { PlainError } from "../../base/errors.ts";
import type { Config } from "../../config/schema.ts";
import type { Quota } from "../../db/quota.ts";
import type { Rooms } from "../../matrix/rooms.ts";
import type { Upgrades } from "../../matrix/upgrades.ts";
import { type HostCall, hostCall } from "../../sandbox/host-calls.ts";
import type { Run } from "../../sandbox/run.ts";
import type { WebhookInfo } from "../../sdk/protocol.ts";
import { type Grants, ROUTE_NAME, webhookPath } from "./grants.ts";
import type { Handover } from "./handover.ts";
import type { MadeHook, MadeHooks } from "./made.ts";

const id = z.string().min(1).max(600);
const creation = z.strictObject({
  route: z.string().regex(ROUTE_NAME),
  id: id.optional(),
  roomId: z.string().min(1).max(255).optional(),
  data: z.unknown().optional(),
});
// Each may ask the homeserver about many rooms, and two at once for one id would send two secrets.
const HANDOVERS = { atOnce: 1 };

export interface WebhookCallParts {
  config: Config;
  rooms: Rooms;
  upgrades: Upgrades;
  quota: Quota;
  grants: Grants;
  madeHooks: MadeHooks;
  handover: Handover;
}

/** `utils.createWebhook` and its kin. No result holds a secret. */
export function webhookCalls(parts: WebhookCallParts): HostCall[] {
  const { config, rooms, upgrades, quota, grants, madeHooks, handover } = parts;
  const { publicUrl, host, port } = config.http;
  const origin = publicUrl ?? `http://${host.includes(":") ? `[${host}]` : host}:${port}`;
  const urlOf = ({ module, name }: MadeHook): string => origin + webhookPath(module, name, config.account);
  const infoOf = (hook: MadeHook): WebhookInfo => {
    const { id, roomId, data } = hook;
    return { id, url: urlOf(hook), roomId, data, hasSecret: grants.hasSecret(hook) };
  };

  function moduleOf(run: Run): string {
    run.requirePermission("webhook", "have webhooks");
    return run.caller.key;
  }

  function roomFor(given: string | undefined, run: Run): string {
    const asked = given ?? run.context?.roomId;
    if (!asked) throw new PlainError("This handler has no room; give the webhook a roomId.");
    run.requireRoom(asked, config.logRoom);
    const roomId = upgrades.current(asked);
    if (!rooms.isJoined(roomId)) throw new PlainError(`The bot is not in ${roomId}; invite it first.`);
    return roomId;
  }

  function existing(module: string, id: string): MadeHook {
    const hook = madeHooks.withId(module, id);
    if (!hook) throw new PlainError(`There is no webhook with the id "${id}"; utils.listWebhooks() lists them.`);
    return hook;
  }

  return [
    hostCall(
      "webhooks.create",
      creation,
      ({ route, id, roomId, data }, run) => {
        const module = moduleOf(run);
        return run.steps.writeAfter(
          "createWebhook",
          () => {
            roomFor(roomId, run);
            quota.requireShallow(data);
            const earlier = id === undefined ? undefined : madeHooks.withId(module, id);
            return earlier && grants.hasSecret(earlier) ? undefined : handover.recipientOf(run);
          },
          (stepId, recipient) => {
            const hook = madeHooks.set({ module, id: id ?? stepId, route, roomId: roomFor(roomId, run), data });
            if (recipient) handover.give(stepId, { ...hook, url: urlOf(hook) }, recipient, run);
            return infoOf(hook);
          },
        );
      },
      { target: ["route", "id"], bulky: HANDOVERS },
    ),
    hostCall(
      "webhooks.renew",
      z.object({ id }),
      ({ id }, run) => {
        const module = moduleOf(run);
        return run.steps.writeAfter(
          "renewWebhook",
          () => {
            existing(module, id);
            return handover.recipientOf(run);
          },
          (stepId, recipient) => {
            if (!recipient)
              throw new PlainError("There is nobody to give the secret to; renew a webhook from a command or a press.");
            const hook = existing(module, id);
            return handover.give(stepId, { ...hook, url: urlOf(hook) }, recipient, run);
          },
        );
      },
      { bulky: HANDOVERS },
    ),
    hostCall("webhooks.delete", z.object({ id }), ({ id }, run) => {
      const module = moduleOf(run);
      return run.steps.write("deleteWebhook", () => {
        const hook = madeHooks.withId(module, id);
        if (hook) madeHooks.delete(hook);
        return hook !== undefined;
      });
    }),
    hostCall(
      "webhooks.list",
      z.object({ prefix: z.string().max(600) }),
      ({ prefix }, run) => {
        const module = moduleOf(run);
        return run.steps.read("listWebhooks", () =>
          madeHooks.of(module).flatMap((hook) => (hook.id.startsWith(prefix) ? infoOf(hook) : [])),
        );
      },
      { isRead: true },
    ),
  ];
}
