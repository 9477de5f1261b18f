import { readFileSync } from "node:fs";
import { createRequire } from "node:module";
import type { Limits } from "../config/schema.ts";
import type { StartImages } from "./start-images.ts";
import { type MachineHandle, type MachineListener, SandboxThread } from "./thread.ts";

/**
 * A thread costs far more than a machine, so modules share one. Built-in modules have their own, so that the owner
 * keeps control, and a module that has faulted is kept alone, so that it disturbs its neighbours at most once.
 * One that computes for long is left alone on the thread that it shared.
 */
export type Placement = "builtin" | "shared" | "alone";

// QuickJS cannot be interrupted while it parses, and a longer script would hold up the neighbours.
const LARGEST_SHARED_SCRIPT = 2 ** 20;

/** A module's script. `code` may be unpacked at each reading. */
export interface Script {
  readonly code: string;
  /** Without one, the script is evaluated for every machine. */
  readonly codeHash?: string | undefined;
}

let wasm: WebAssembly.Module | undefined;

export class SandboxPool {
  readonly #threads = new Map<Placement, SandboxThread>();
  readonly #clockOffset = new Float64Array(new SharedArrayBuffer(16));

  /**
   * `startImages` is for bots that start over and over, as in tests, and trades memory for time: machines start from
   * those images, and the shared threads outlast their machines until `endIdleThreads`.
   */
  constructor(
    private readonly limits: Pick<Limits, "memory" | "cpu">,
    private readonly startImages?: StartImages,
  ) {}

  /** Puts the time that modules see this far ahead of the real one, or of `frozenAt`. */
  setClockOffset(ms: number, frozenAt = 0): void {
    this.#clockOffset.set([ms, frozenAt]);
  }

  endIdleThreads(): void {
    for (const thread of this.#threads.values()) thread.endIfIdle();
  }

  addMachine(placement: Placement, script: Script, listener: MachineListener): MachineHandle {
    const images = script.codeHash === undefined ? undefined : this.startImages;
    // A script that loads within one pair of limits may not within another.
    const key = `${script.codeHash} ${this.limits.memory} ${this.limits.cpu}`;
    const image = images?.get(key);
    if (image) return this.#threadFor(placement).addMachine({ kind: "start", image }, listener);
    const { code } = script;
    const isLarge = code.length > LARGEST_SHARED_SCRIPT;
    return this.#threadFor(isLarge ? "alone" : placement).addMachine(
      { kind: "script", code, wantsImage: images !== undefined && !isLarge },
      {
        onReport(report) {
          if (report.startImage) images?.set(key, report.startImage);
          listener.onReport(report);
        },
        onLost: (culprit) => listener.onLost(culprit),
      },
    );
  }

  #threadFor(placement: Placement): SandboxThread {
    const current = this.#threads.get(placement);
    if (current?.takesMachines) return current;
    wasm ??= new WebAssembly.Module(
      readFileSync(createRequire(import.meta.url).resolve("@jitl/quickjs-wasmfile-release-sync/wasm")),
    );
    const options = { wasm, memoryBytes: this.limits.memory, cpuMs: this.limits.cpu, clockOffset: this.#clockOffset };
    if (placement === "alone") return new SandboxThread(options);
    const thread = new SandboxThread(options, () => this.#threadFor(placement), this.startImages !== undefined);
    this.#threads.set(placement, thread);
    return thread;
  }
}
