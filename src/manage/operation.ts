import type * as z from "zod";
import type { InputOf, OperationName, OutputOf } from "./types/operations.ts";

/** Who asks for an operation. */
export interface Actor {
  userId: string;
  /** The room in which they ask, if they ask in one. */
  roomId?: string | undefined;
  /** The panel, the command line and the config belong to whoever has the machine, and so have an owner's rights. */
  via: "chat" | "api" | "panel" | "cli" | "config";
  keyId?: string | undefined;
}

/**
 * - `read` changes nothing.
 * - `write` changes only the database, in one transaction, so it happens exactly once.
 * - `task` changes something outside too. A crash may repeat it, unless it called `commit` in its decisive transaction.
 */
type Kind = "read" | "write" | "task";

interface Definition<K extends Kind, Input, Output> {
  summary: string;
  /** An operator is whoever has the machine, and uses the panel or the command line. */
  role: "everyone" | "sudo" | "owner" | "operator";
  /** Admits someone in chat who lacks the role. `run` must then keep them to what is theirs. */
  alsoAdmits?(actor: Actor): boolean;
  kind: K;
  /** It needs no module and no sync, so it works in a bot that still waits for its homeserver. */
  worksWhileStarting?: boolean;
  input: z.ZodType<Input>;
  run(
    input: Input,
    actor: Actor,
    commit: (result: Output) => void,
  ): K extends "write" ? Output : Output | Promise<Output>;
}

export type Operation = Definition<Kind, unknown, unknown> & { name: OperationName };

/** Defines one administrative act, which every way of running the bot then shares. */
export function operation<N extends OperationName, K extends Kind, Input extends InputOf<N>>(
  name: N,
  definition: Definition<K, Input, OutputOf<N>>,
): Operation {
  return { name, ...definition } as Operation;
}
