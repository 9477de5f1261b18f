import { join } from "node:path";
import { Worker } from "node:worker_threads";
import { packageRoot } from "../base/paths.ts";
import { procClock } from "./cpu-clock.ts";
import { estimatedClock, includeInEstimates } from "./cpu-estimate.ts";
import { Watchdog } from "./cpu-limit.ts";
import { cpuFault, type Fault, Heartbeat, type MachineReport, type Order, type ThreadOptions } from "./wire.ts";

const WATCH_MS = 100;
// A stuck thread holds up all its modules, so the look after a warning comes sooner.
const WATCH_WARNED_MS = 40;

/** The main thread's side of one machine. */
export interface MachineListener {
  onReport(report: MachineReport): void;
  /** The thread is gone. `culprit` is set for the machine that is to blame. */
  onLost(culprit?: { run: number; fault: Fault }): void;
}

/** A machine's place on a thread. */
export interface MachineHandle {
  deliver(run: number, message: string): void;
  leave(): void;
}

/** A worker thread with a watchdog, for the built-in calls that QuickJS cannot interrupt. It ends with its last machine. */
export class SandboxThread {
  readonly #worker: Worker;
  readonly #heartbeat = new Int32Array(new SharedArrayBuffer(Object.keys(Heartbeat).length * 4));
  readonly #listeners = new Map<number, MachineListener>();
  #nextLook: NodeJS.Timeout | undefined;
  readonly #orders: Order[] = [];
  #lastSlot = 0;
  #ended = false;

  constructor(options: Omit<ThreadOptions, "heartbeat">) {
    this.#worker = new Worker(join(packageRoot, "dist", "sandbox-worker.js"), {
      workerData: { ...options, heartbeat: this.#heartbeat.buffer } satisfies ThreadOptions,
      env: {},
      execArgv: [],
      resourceLimits: { stackSizeMb: 16, maxYoungGenerationSizeMb: 4 },
    });
    this.#worker.on("message", (report: MachineReport) => this.#listeners.get(report.slot)?.onReport(report));
    this.#worker.on("error", (error) => this.#lose({ reason: `its thread failed (${error.message})` }));
    includeInEstimates(this.#worker);
    const findClock = () =>
      procClock(Atomics.load(this.#heartbeat, Heartbeat.threadId)) ?? estimatedClock(this.#worker);
    this.#watch(new Watchdog(this.#heartbeat, options.cpuMs, findClock));
  }

  get ended(): boolean {
    return this.#ended;
  }

  addMachine(code: string, listener: MachineListener): MachineHandle {
    const slot = ++this.#lastSlot;
    this.#listeners.set(slot, listener);
    this.#order({ type: "create", slot, code });
    return {
      deliver: (run, message) => this.#order({ type: "deliver", slot, run, message }),
      leave: () => {
        this.#listeners.delete(slot);
        if (this.#listeners.size === 0) this.#end();
        else this.#order({ type: "destroy", slot });
      },
    };
  }

  #order(order: Order): void {
    if (this.#orders.push(order) > 1) return;
    process.nextTick(() => {
      const orders = this.#orders.splice(0);
      if (!this.#ended) this.#worker.postMessage(orders);
    });
  }

  #watch(watchdog: Watchdog): void {
    const look = () => (watchdog.isStuck() ? this.#lose(cpuFault(watchdog.ms)) : this.#watch(watchdog));
    this.#nextLook = setTimeout(look, watchdog.hasWarned ? WATCH_WARNED_MS : WATCH_MS).unref();
  }

  #lose(fault: Fault): void {
    const running = Atomics.load(this.#heartbeat, Heartbeat.slot);
    const run = Atomics.load(this.#heartbeat, Heartbeat.run);
    this.#end();
    // When no machine was running, all share the blame, so that a thread that cannot start is not retried for ever.
    for (const [slot, listener] of [...this.#listeners])
      listener.onLost(running === 0 || slot === running ? { run, fault } : undefined);
  }

  #end(): void {
    this.#ended = true;
    clearTimeout(this.#nextLook);
    void this.#worker.terminate();
  }
}
