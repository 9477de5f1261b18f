import type * as z from "zod";
import { PlainError } from "../base/errors.ts";
import type { InputOf, OperationName, OutputOf } from "../sdk/operations/index.ts";

/** Who asks for an operation. */
export interface Actor {
  userId: string;
  /** The room in which they ask, if they ask in one. */
  roomId?: string | undefined;
}

/** An operation's "no". The code is stable, for programs; the message is for people. */
export class Refusal extends PlainError {
  override name = "Refusal";

  constructor(
    readonly code: "forbidden" | "not_found" | "invalid" | "conflict" | "unavailable",
    message: string,
  ) {
    super(message);
  }
}

type Body<Input, Output> =
  /** Changes nothing. */
  | { kind: "read"; run(input: Input, actor: Actor): Output | Promise<Output> }
  /** Changes only the database, in one transaction, so it happens exactly once. */
  | { kind: "write"; run(input: Input, actor: Actor): Output }
  /** Changes something outside too. A crash may repeat it, unless it has called `commit` in its decisive transaction. */
  | { kind: "task"; run(input: Input, actor: Actor, commit: (result: Output) => void): Promise<Output> };

export type Definition<Input, Output> = Body<Input, Output> & {
  summary: string;
  role: "everyone" | "sudo" | "owner";
  input: z.ZodType<Input>;
};

export type Operation = Definition<unknown, unknown> & { name: OperationName };

/** Defines one administrative act, which every way of running the bot then shares. */
export function operation<N extends OperationName, Input extends InputOf<N>>(
  name: N,
  definition: Definition<Input, OutputOf<N>>,
): Operation {
  return { name, ...definition } as Operation;
}
