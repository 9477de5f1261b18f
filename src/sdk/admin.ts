// "keymoji/admin": what only built-in modules may do. The host refuses it to any other module.
import { parseArguments } from "./arguments.ts";
import { UsageError } from "./errors.ts";
import { call } from "./host.ts";
import type { InputOf, OperationName, OutputOf } from "./operations/index.ts";
import { pillsIn } from "./pills.ts";
import type { Output, Schema } from "./schema.ts";
import type { MessageEvent } from "./types.ts";

export type * from "./operations/access.ts";
export type * from "./operations/devices.ts";
export type * from "./operations/help.ts";
export type * from "./operations/index.ts";
export type * from "./operations/installing.ts";
export type * from "./operations/languages.ts";
export type * from "./operations/membership.ts";
export type * from "./operations/modules.ts";
export type * from "./operations/profile.ts";
export * from "./operations/repositories.ts";
export type * from "./operations/status.ts";
export type * from "./operations/webhooks.ts";
export type * from "./operations/workflows.ts";
export { ANCHOR, idInLink, MARKDOWN_LINK } from "./pills.ts";
export type { Assignment, CancelEventData, SettingInfo } from "./protocol.ts";

/** Performs an operation with the rights of the user who is being answered. A refusal is thrown as a `UsageError`. */
export async function admin<N extends OperationName>(name: N, input: InputOf<N>): Promise<OutputOf<N>> {
  const { value, refusal } = await call("admin.perform", { name, input });
  if (refusal !== undefined) throw new UsageError(refusal);
  return value as OutputOf<N>;
}

/** Reads a command's arguments by another schema than its own, for a command whose first word can shift the others. */
export function argumentsBy<S extends Schema>(schema: S, event: MessageEvent): Promise<Output<S>> {
  return parseArguments(schema, event.args, pillsIn(event)) as Promise<Output<S>>;
}
