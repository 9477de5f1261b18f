import * as z from "zod";
import { PlainError, Refusal } from "../base/errors.ts";
import { describeIssues } from "../base/issues.ts";
import type { Store } from "../db/store.ts";
import type { Access } from "../features/access/access.ts";
import type { Steps } from "../jobs/steps.ts";
import { type HostCall, hostCall } from "../sandbox/host-calls.ts";
import { Audit } from "./audit.ts";
import type { Actor, Operation } from "./operation.ts";
import type { OutputOf } from "./types/operations.ts";

/**
 * The role that an API key needs for an operation. "everyone" becomes "sudo": such operations rely on the chat
 * command's own access check and on the asker's room, and a key has neither.
 */
export function roleForKeys(role: Operation["role"]): Exclude<Operation["role"], "everyone"> {
  return role === "everyone" ? "sudo" : role;
}

const HOLDERS = { sudo: "an owner or a sudo user", owner: "an owner", operator: "the panel or the command line" };

/** The table of operations. It checks the actor's role and the input, and audits each change, whoever calls. */
export class Admin {
  readonly #operations = new Map<string, Operation>();
  /** How often each handler has asked for each operation. */
  readonly #counts = new WeakMap<Steps, Map<string, number>>();

  constructor(
    private readonly access: Pick<Access, "allows">,
    private readonly store: Store,
  ) {}

  add(...operations: Operation[]): void {
    for (const operation of operations) this.#operations.set(operation.name, operation);
  }

  find(name: string): Operation | undefined {
    return this.#operations.get(name);
  }

  async perform(name: string, given: unknown, actor: Actor, steps: Steps): Promise<unknown> {
    const operation = this.#operations.get(name);
    if (!operation) throw new Refusal("not_found", "There is no such operation.");
    const admit = (): unknown => this.#admit(operation, given, actor);
    if (operation.kind === "read") {
      const input = admit();
      return steps.fetch(name, async () => operation.run(input, actor, () => {}));
    }
    const record = this.#recorder(name, given, actor, steps);
    try {
      return await this.#change(operation, admit(), actor, steps, (result) => record(outcomeOf(name, result), result));
    } catch (error) {
      const code = error instanceof Refusal ? error.code : error instanceof PlainError ? "rejected" : "internal";
      if (this.store.isOpen) await this.store.durably(() => record(code));
      throw error;
    }
  }

  #admit(operation: Operation, given: unknown, actor: Actor): unknown {
    if (!this.permits(operation, actor))
      throw new Refusal("forbidden", `Only ${HOLDERS[roleForKeys(operation.role)]} may do this.`);
    const parsed = operation.input.safeParse(given);
    if (!parsed.success) throw new Refusal("invalid", describeIssues(parsed.error));
    return parsed.data;
  }

  /** `audit` is called in the transaction that makes the change, wherever there is one. */
  #change(
    { name, kind, run }: Operation,
    input: unknown,
    actor: Actor,
    steps: Steps,
    audit: (result: unknown) => void,
  ): Promise<unknown> {
    if (kind === "write") {
      return steps.write(name, () => {
        const result = run(input, actor, () => {});
        audit(result);
        return result;
      });
    }
    return steps.task(name, async (commit) => {
      const result = await run(input, actor, (early) => {
        commit(early);
        audit(early);
      });
      await this.store.durably(() => audit(result));
      return result;
    });
  }

  #recorder(
    operation: string,
    input: unknown,
    actor: Actor,
    steps: Steps,
  ): (outcome: string, result?: unknown) => void {
    // The playground changes only its own scratch bot.
    if (operation.startsWith("playground.")) return () => {};
    const counts = this.#counts.get(steps) ?? new Map<string, number>();
    const count = (counts.get(operation) ?? 0) + 1;
    this.#counts.set(steps, counts.set(operation, count));
    const act = { step: `${steps.seed()} ${operation}#${count}`, operation, actor, input };
    return (outcome, result) => new Audit(this.store).record(act, outcome, result);
  }

  permits({ role, alsoAdmits }: Pick<Operation, "role" | "alsoAdmits">, actor: Actor): boolean {
    const { via, userId, roomId = "" } = actor;
    // In chat, the user has already passed the command's access check, where a rule can open a sudo command to anyone.
    // Owner operations are still checked, since no rule can open those.
    if (via === "panel" || via === "cli" || via === "config" || (via === "chat" && role === "sudo")) return true;
    if (role === "operator") return false;
    if (via === "chat" && alsoAdmits?.(actor)) return true;
    return this.access.allows([via === "api" ? roleForKeys(role) : role], userId, roomId);
  }
}

/**
 * The outcome for the audit log. A transition that is refused returns a status instead of throwing, so that is logged.
 */
function outcomeOf(name: string, result: unknown): string {
  if (name !== "workflows.transition") return "ok";
  const { status } = result as OutputOf<typeof name>;
  return status === "success" ? "ok" : status;
}

/** The host calls behind `keymoji/admin`. A hook or a timer has no user, so it acts as the bot's own account. */
export function adminCalls(admin: Admin, userId: string): HostCall[] {
  return [
    hostCall(
      "admin.perform",
      z.object({ name: z.string(), input: z.unknown() }),
      async ({ name, input }, { context, steps }) => {
        try {
          return {
            value: await admin.perform(
              name,
              input,
              { userId: context?.sender ?? userId, roomId: context?.roomId, via: "chat" },
              steps,
            ),
          };
        } catch (error) {
          if (error instanceof PlainError) return { refusal: error.message };
          throw error;
        }
      },
      { admin: true, isRead: ({ name }) => admin.find(String(name))?.kind === "read" },
    ),
  ];
}
