import * as z from "zod";
import { PlainError, Refusal } from "../../base/errors.ts";
import type { RoomSettings } from "../../features/access/room-settings.ts";
import { type Homeserver, RequestFailure } from "../../matrix/homeserver.ts";
import type { AccountIdentity } from "../../matrix/identity.ts";
import { type Operation, operation } from "../operation.ts";

interface DeviceParts {
  homeserver: Homeserver;
  roomSettings: RoomSettings;
}

/** The account's devices and their verification. */
export function deviceOperations({ homeserver, roomSettings }: DeviceParts): Operation[] {
  async function ask<T>(work: (identity: AccountIdentity) => Promise<T>): Promise<T> {
    if (!homeserver.identity) throw new Refusal("unavailable", "Encryption is off, so there are no devices to trust.");
    try {
      return await work(homeserver.identity);
    } catch (error) {
      if (error instanceof RequestFailure)
        throw new Refusal("unavailable", `The request to the homeserver failed (${error.message}); try again.`);
      throw error instanceof PlainError ? new Refusal("invalid", error.message) : error;
    }
  }

  return [
    operation("devices.list", {
      summary: "The account's devices and their trust",
      role: "owner",
      kind: "read",
      input: z.object({}),
      run: () => ask((identity) => identity.devices()),
    }),
    operation("devices.recover", {
      summary: "Signs the bot's device, given the account's recovery key or passphrase",
      role: "owner",
      kind: "task",
      input: z.object({ key: z.string().min(1).max(1000) }),
      run: ({ key }) => ask((identity) => identity.recover(key)),
    }),
    operation("devices.verify", {
      summary: "Gives the emoji verification that is under way, or starts one",
      role: "owner",
      kind: "task",
      input: z.object({ deviceId: z.string().max(255).optional() }),
      run: ({ deviceId }, actor) =>
        ask(({ verifications }) => verifications.open(actor.userId, deviceId, roomSettings.prefixOf(actor.roomId))),
    }),
    operation("devices.follow", {
      summary: "Waits for the other device's next step in a verification",
      role: "owner",
      kind: "read",
      input: z.object({ id: z.string() }),
      run: ({ id }) => ask(({ verifications }) => verifications.follow(id)),
    }),
    operation("devices.confirm", {
      summary: "Says whether the emoji of a verification match",
      role: "owner",
      kind: "task",
      input: z.object({ id: z.string(), matches: z.boolean() }),
      run: ({ id, matches }) => ask(({ verifications }) => verifications.confirm(id, matches)),
    }),
  ];
}
