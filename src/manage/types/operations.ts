import type { Operations as ChatOperations } from "../../sdk/operations/index.ts";
import type { AccountOperations } from "./accounts.ts";
import type { InspectionOperations } from "./inspection.ts";
import type { KeyOperations } from "./keys.ts";
import type { MessageOperations } from "./messages.ts";
import type { PlaygroundOperations } from "./playground.ts";
import type { SetupOperations } from "./setup.ts";

/** Every operation: those that built-in modules use, and those that only the panel and the HTTP API do. */
export interface Operations
  extends ChatOperations,
    AccountOperations,
    InspectionOperations,
    KeyOperations,
    MessageOperations,
    PlaygroundOperations,
    SetupOperations {}

export type OperationName = keyof Operations;
export type InputOf<N extends OperationName> = Parameters<Operations[N]>[0];
export type OutputOf<N extends OperationName> = ReturnType<Operations[N]>;
