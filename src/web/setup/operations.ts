import * as z from "zod";
import { PlainError, Refusal } from "../../base/errors.ts";
import type { BotSupervisor } from "../../bot/supervisor.ts";
import { configSchema } from "../../config/schema.ts";
import { type Actor, type Operation, operation } from "../../manage/operation.ts";
import type { SetupState } from "../../manage/types/setup.ts";
import type { Setup } from "./setup.ts";

const name = z.string().trim().min(1).max(1000);
const owners = z.array(configSchema.shape.owners.unwrap().element.max(255)).max(100);
const server = { homeserver: name, owners: owners.optional() };
const signIn = z.discriminatedUnion("method", [
  z.object({ ...server, method: z.literal("password"), userId: name, password: z.string().min(1).max(1000) }),
  z.object({ ...server, method: z.literal("token"), accessToken: z.string().trim().min(1).max(10_000) }),
  z.object({ ...server, method: z.literal("sso") }),
  z.object({ ...server, method: z.literal("oauth") }),
]);
const task = { role: "owner", kind: "task" } as const;

/** Giving the bot its account and its owners. */
export function setupOperations(supervisor: BotSupervisor): Operation[] {
  let loading: Promise<Setup> | undefined;

  async function ask<T>(work: (setup: Setup) => T | Promise<T>): Promise<T> {
    loading ??= import("./setup.ts").then(({ Setup }) => new Setup(supervisor));
    try {
      return await work(await loading);
    } catch (error) {
      if (error instanceof Refusal || !(error instanceof PlainError)) throw error;
      throw new Refusal("invalid", supervisor.secrets.mask(error.message));
    }
  }

  const stateAfter = (via: Actor["via"], work?: (setup: Setup) => Promise<void>): Promise<SetupState> =>
    ask(async (setup) => {
      await work?.(setup);
      return setup.state({ withRecoveryKey: via === "panel" });
    });

  return [
    operation("setup.get", {
      summary: "How far set-up has come",
      role: "owner",
      kind: "read",
      input: z.object({}),
      run: (_, { via }) => stateAfter(via),
    }),
    operation("setup.discover", {
      summary: "Finds an account's homeserver, and the ways to sign in there",
      role: "owner",
      kind: "read",
      input: z.object({ target: name }),
      run: ({ target }) => ask((setup) => setup.discover(target)),
    }),
    operation("setup.signIn", {
      ...task,
      summary: "Signs in to Matrix and starts the bot",
      input: signIn,
      run: (input, { via }) => stateAfter(via, (setup) => setup.signIn(input)),
    }),
    operation("setup.finishSso", {
      ...task,
      summary: "Finishes a single sign-on, given the address at which the browser ended",
      input: z.object({ address: z.string().min(1).max(10_000) }),
      run: ({ address }, { via }) => stateAfter(via, (setup) => setup.finishSso(address)),
    }),
    operation("setup.setOwners", {
      ...task,
      summary: "Replaces the owners beyond those of the config, and restarts the bot with them",
      input: z.object({ owners }),
      run: (input, { via }) => stateAfter(via, (setup) => setup.setOwners(input.owners)),
    }),
    operation("setup.acknowledgeRecoveryKey", {
      ...task,
      summary: "Erases the new recovery key, once it is kept elsewhere",
      input: z.object({}),
      run(_, { via }) {
        if (via !== "panel") throw new Refusal("forbidden", "Only the panel shows the recovery key, so do this there.");
        return stateAfter(via, (setup) => setup.acknowledgeRecoveryKey());
      },
    }),
  ];
}
