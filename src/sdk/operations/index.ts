import type { DeviceOperations } from "./devices.ts";
import type { ModuleOperations } from "./modules.ts";

/** All that can be asked of the bot's administration, by name: what each operation takes, and what it gives. */
export interface Operations extends DeviceOperations, ModuleOperations {}

export type OperationName = keyof Operations;
export type InputOf<N extends OperationName> = Parameters<Operations[N]>[0];
export type OutputOf<N extends OperationName> = ReturnType<Operations[N]>;
