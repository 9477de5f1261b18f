import * as z from "zod";
import type { Access } from "../access/access.ts";
import { PlainError } from "../base/errors.ts";
import { describeIssues } from "../base/issues.ts";
import { type HostCall, hostCall } from "../sandbox/host-calls.ts";
import type { Steps } from "../store/steps.ts";
import type { Store } from "../store/store.ts";
import { type Actor, type Operation, Refusal } from "./operation.ts";

/** The table of operations. It checks the actor's role and the input, whoever calls. */
export class Admin {
  readonly #operations = new Map<string, Operation>();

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
    if (!this.permits(operation, actor)) {
      throw new Refusal(
        "forbidden",
        `Only ${operation.role === "owner" ? "an owner" : "an owner or a sudo user"} may do this.`,
      );
    }
    const parsed = operation.input.safeParse(given);
    if (!parsed.success) throw new Refusal("invalid", describeIssues(parsed.error));
    const run = (commit: (result: unknown) => void = () => {}): unknown => operation.run(parsed.data, actor, commit);
    if (operation.kind === "read") return steps.fetch(name, async () => run());
    return operation.kind === "write"
      ? steps.write(name, () => run())
      : steps.task(name, async (commit) => run(commit));
  }

  permits({ role }: Operation, { via, userId, roomId = "" }: Actor): boolean {
    // In chat they have passed the command's own check. A rule can open a sudo command to anyone, but never an owner's.
    if (via === "panel" || via === "cli" || (via === "chat" && role === "sudo")) return true;
    return this.access.allows([role], userId, roomId);
  }
}

/** `keymoji/admin`. A hook or a timer, which answers nobody, acts as the bot's own account. */
export function adminCalls(admin: Admin, userId: string): HostCall[] {
  return [
    hostCall(
      "admin.perform",
      z.object({ name: z.string(), input: z.unknown() }),
      async ({ name, input }, { occasion, steps }) => {
        try {
          return {
            value: await admin.perform(
              name,
              input,
              { userId: occasion?.sender ?? userId, roomId: occasion?.roomId, via: "chat" },
              steps,
            ),
          };
        } catch (error) {
          if (error instanceof PlainError) return { refusal: error.message };
          throw error;
        }
      },
    ),
  ];
}
