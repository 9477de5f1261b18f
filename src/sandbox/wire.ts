// What passes between the main thread and a sandbox thread.
import type { MemoryImage } from "./memory-image.ts";

/** The file name that a bundle is evaluated under, and that its stack traces show. */
export const SCRIPT_NAME = "module.js";

export interface ThreadOptions {
  wasm: WebAssembly.Module;
  memoryBytes: number;
  cpuMs: number;
  isShared: boolean;
  /** One shared number: how many modules are computing on threads of their own. */
  computing: Int32Array;
  /** Int32s at `Heartbeat`'s indexes, which let the watchdog see what a stuck thread is running. */
  heartbeat: SharedArrayBuffer;
  /** Two shared numbers: the milliseconds by which a test has put the clock forward, and any time at which it is frozen. */
  clockOffset: Float64Array;
}

/**
 * `warned` is the slice that the watchdog has found to be over its limit, and `threadId` is the thread's id in /proc.
 * `evacuating` is set once the thread has begun an `Evacuation`.
 */
export const Heartbeat = { slice: 0, slot: 1, run: 2, warned: 3, threadId: 4, evacuating: 5 } as const;

export type MachineSource =
  /** A module's script. With `wantsImage`, the machine's first report has its `startImage`, if it can have one. */
  | { kind: "script"; code: string; wantsImage: boolean }
  /** Another machine's `startImage`. */
  | { kind: "start"; image: MemoryImage }
  /** The machine's own memory, as it was on another thread. */
  | { kind: "moved"; image: MemoryImage };

/** One machine has computed for long, and keeps the thread. The others have been dropped, and go on from these images. */
export interface Evacuation {
  stays: number;
  images: Map<number, MemoryImage<ArrayBuffer>>;
}

export interface Delivery {
  run: number;
  message: string;
}

/** Orders travel in lists, as do a machine's slices, since each crossing costs more than a short handler. */
export type Order =
  | { type: "create"; slot: number; source: MachineSource }
  | ({ type: "deliver"; slot: number } & Delivery)
  | { type: "destroy"; slot: number };

/** Why an instance was stopped. */
export interface Fault {
  reason: string;
  stack?: string | undefined;
}

/** What came of delivering one message. After a fault the instance is gone. */
export interface Slice {
  run: number;
  output: string[];
  fault?: Fault | undefined;
}

/** What one machine has done in a turn. */
export interface MachineReport {
  slot: number;
  slices: Slice[];
  cpuMs: number;
  memoryBytes: number;
  /** Its memory between evaluating its script and its first message. Any machine with that script can start from it. */
  startImage?: MemoryImage | undefined;
}

export function cpuFault(cpuMs: number): Fault {
  return { reason: `it ran for over ${cpuMs / 1000} s without yielding (limits.cpu)` };
}

export function memoryFault(memoryBytes: number): Fault {
  return { reason: `it used over ${memoryBytes / 2 ** 20} MiB of memory (limits.memory)` };
}

export const RECURSION_FAULT: Fault = { reason: "it recursed or nested too deeply" };
