import { readFileSync } from "node:fs";
import { createRequire } from "node:module";
import type { Limits } from "../config/schema.ts";
import { type MachineHandle, type MachineListener, SandboxThread } from "./thread.ts";

/**
 * A thread costs far more than a machine, so modules share one. Built-in modules have their own, so that the owner
 * keeps control, and a module that has faulted is kept alone, so that it disturbs its neighbours at most once.
 */
export type Placement = "builtin" | "shared" | "alone";

let wasm: WebAssembly.Module | undefined;

export class SandboxPool {
  readonly #threads = new Map<Placement, SandboxThread>();
  readonly #clockOffset = new Float64Array(new SharedArrayBuffer(16));

  constructor(private readonly limits: Pick<Limits, "memory" | "cpu">) {}

  /** Puts the time that modules see this far ahead of the real one, or of `frozenAt`. */
  setClockOffset(ms: number, frozenAt = 0): void {
    this.#clockOffset.set([ms, frozenAt]);
  }

  /** Keeps the shared threads from ending with their last module, until the returned function is called. */
  keepThreads(): () => void {
    const idle: MachineListener = { onReport() {}, onLost() {} };
    const machines = [this.addMachine("builtin", "", idle), this.addMachine("shared", "", idle)];
    return () => {
      for (const machine of machines) machine.leave();
    };
  }

  addMachine(placement: Placement, code: string, listener: MachineListener): MachineHandle {
    let thread = this.#threads.get(placement);
    if (!thread || thread.ended) {
      wasm ??= new WebAssembly.Module(
        readFileSync(createRequire(import.meta.url).resolve("@jitl/quickjs-wasmfile-release-sync/wasm")),
      );
      thread = new SandboxThread({
        wasm,
        memoryBytes: this.limits.memory,
        cpuMs: this.limits.cpu,
        clockOffset: this.#clockOffset,
      });
      if (placement !== "alone") this.#threads.set(placement, thread);
    }
    return thread.addMachine(code, listener);
  }
}
