import { readFileSync } from "node:fs";
import { createRequire } from "node:module";
import type { Limits } from "../config/schema.ts";
import { type MachineHandle, type MachineListener, SandboxThread } from "./thread.ts";

/**
 * A thread costs far more than a machine, so modules share one. Built-in modules have their own, so that the owner
 * keeps control, and a module that has faulted is kept alone, so that it disturbs its neighbours at most once.
 * One that computes for long is left alone on the thread that it shared.
 */
export type Placement = "builtin" | "shared" | "alone";

// QuickJS cannot be interrupted while it parses, and a longer script would hold up the neighbours.
const LARGEST_SHARED_SCRIPT = 2 ** 20;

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
    return this.#threadFor(code.length > LARGEST_SHARED_SCRIPT ? "alone" : placement).addMachine(code, listener);
  }

  #threadFor(placement: Placement): SandboxThread {
    const current = this.#threads.get(placement);
    if (current?.takesMachines) return current;
    wasm ??= new WebAssembly.Module(
      readFileSync(createRequire(import.meta.url).resolve("@jitl/quickjs-wasmfile-release-sync/wasm")),
    );
    const options = { wasm, memoryBytes: this.limits.memory, cpuMs: this.limits.cpu, clockOffset: this.#clockOffset };
    if (placement === "alone") return new SandboxThread(options);
    const thread = new SandboxThread(options, () => this.#threadFor(placement));
    this.#threads.set(placement, thread);
    return thread;
  }
}
