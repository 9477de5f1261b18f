import { join } from "node:path";
import { Worker } from "node:worker_threads";
import { packageRoot } from "../base/paths.ts";
import { ComputingThreads } from "./core-share.ts";
import { procClock } from "./cpu-clock.ts";
import { estimatedClock, includeInEstimates } from "./cpu-estimate.ts";
import { Watchdog } from "./cpu-limit.ts";
import {
  cpuFault,
  type Delivery,
  type Evacuation,
  type Fault,
  Heartbeat,
  type MachineReport,
  type MachineSource,
  type Order,
  type ThreadOptions,
} from "./wire.ts";

const WATCH_MS = 100;
// A stuck thread holds up all its modules, so the look after a warning comes sooner.
const WATCH_WARNED_MS = 40;
// A thread cannot hand over its other machines from inside a built-in call. They wait this long for one to end.
const LONGEST_STALL_MS = 1000;

const computing = new ComputingThreads();

/** The main thread's side of one machine. */
export interface MachineListener {
  onReport(report: MachineReport): void;
  /** The thread is gone. `culprit` is set for the machine that is the cause, with no fault if it only needs its own. */
  onLost(culprit?: { run: number; fault: Fault | undefined }): void;
}

/** A machine's place on a thread. */
export interface MachineHandle {
  deliver(run: number, message: string): void;
  leave(): void;
}

/** What it takes to go on with a machine on another thread. */
interface PlacedMachine {
  listener: MachineListener;
  /** What it was made from, until it has run. */
  source: MachineSource | undefined;
  unanswered: Delivery[];
  thread: SandboxThread;
  slot: number;
}

/**
 * A worker thread with a watchdog, for the built-in calls that QuickJS cannot interrupt. It ends with its last machine,
 * unless it `lingers`.
 */
export class SandboxThread {
  readonly #worker: Worker;
  readonly #heartbeat = new Int32Array(new SharedArrayBuffer(Object.keys(Heartbeat).length * 4));
  readonly #machines = new Map<number, PlacedMachine>();
  readonly #watchdog: Watchdog;
  #nextLook: NodeJS.Timeout | undefined;
  readonly #orders: Order[] = [];
  #lastSlot = 0;
  #ended = false;
  #isShared: boolean;

  /** A thread is shared if it has a `successor`, which takes its other machines when one of them computes for long. */
  constructor(
    options: Omit<ThreadOptions, "heartbeat" | "computing" | "isShared">,
    private readonly successor?: () => SandboxThread,
    /** While it is shared, it waits for further machines until `endIfIdle`, without keeping the process alive. */
    private readonly lingers = false,
  ) {
    this.#isShared = successor !== undefined;
    const own = { heartbeat: this.#heartbeat.buffer, computing: computing.count, isShared: this.#isShared };
    this.#worker = new Worker(join(packageRoot, "dist", "sandbox-worker.js"), {
      workerData: { ...options, ...own } satisfies ThreadOptions,
      env: {},
      execArgv: [],
      resourceLimits: { stackSizeMb: 16, maxYoungGenerationSizeMb: 4 },
    });
    this.#worker.on("message", (news: MachineReport | Evacuation) =>
      "images" in news ? this.#evacuate(news) : this.#onReport(news),
    );
    this.#worker.on("error", (error) => this.#lose({ reason: `its thread failed (${error.message})` }));
    includeInEstimates(this.#worker);
    const findClock = () =>
      procClock(Atomics.load(this.#heartbeat, Heartbeat.threadId)) ?? estimatedClock(this.#worker);
    this.#watchdog = new Watchdog(this.#heartbeat, options.cpuMs, findClock);
  }

  get takesMachines(): boolean {
    return this.#isShared && !this.#ended;
  }

  addMachine(source: MachineSource, listener: MachineListener): MachineHandle {
    const machine: PlacedMachine = { listener, source: undefined, unanswered: [], thread: this, slot: 0 };
    this.#admit(machine, source);
    return {
      deliver: (run, message) => {
        machine.unanswered.push({ run, message });
        machine.thread.#order({ type: "deliver", slot: machine.slot, run, message });
      },
      leave: () => machine.thread.#remove(machine.slot),
    };
  }

  endIfIdle(): void {
    if (this.#machines.size === 0) this.#end();
  }

  #admit(machine: PlacedMachine, source: MachineSource): void {
    if (this.#machines.size === 0) this.#wake();
    const slot = ++this.#lastSlot;
    this.#machines.set(slot, Object.assign(machine, { source, thread: this, slot }));
    this.#order({ type: "create", slot, source });
    for (const delivery of machine.unanswered) this.#order({ type: "deliver", slot, ...delivery });
  }

  #wake(): void {
    this.#worker.ref();
    // The last look may have been set while a test faked the timers, and then it would never come.
    clearTimeout(this.#nextLook);
    this.#watch();
  }

  #remove(slot: number): void {
    this.#machines.delete(slot);
    this.#order({ type: "destroy", slot });
    if (!this.lingers || !this.#isShared) this.endIfIdle();
    else if (this.#machines.size === 0) this.#worker.unref();
  }

  #onReport(report: MachineReport): void {
    const machine = this.#machines.get(report.slot);
    if (!machine) return;
    machine.source = undefined;
    machine.unanswered.splice(0, report.slices.length);
    machine.listener.onReport(report);
  }

  #evacuate({ stays, images }: Evacuation): void {
    if (this.#ended) return;
    this.#isShared = false;
    for (const [slot, machine] of [...this.#machines]) {
      const image = images.get(slot);
      const source = machine.source ?? (image && { kind: "moved", image });
      if (slot === stays || source === undefined || !this.successor) continue;
      this.successor().#admit(machine, source);
      this.#remove(slot);
    }
    this.endIfIdle();
  }

  #order(order: Order): void {
    if (this.#orders.push(order) > 1) return;
    process.nextTick(() => {
      const orders = this.#orders.splice(0);
      if (!this.#ended) this.#worker.postMessage(orders);
    });
  }

  #watch(): void {
    this.#nextLook = setTimeout(() => this.#look(), this.#watchdog.hasWarned ? WATCH_WARNED_MS : WATCH_MS).unref();
  }

  #look(): void {
    const watchdog = this.#watchdog;
    if (watchdog.isStuck()) this.#lose(cpuFault(watchdog.ms));
    else if (this.#isShared && watchdog.ms > LONGEST_STALL_MS && watchdog.usedMs > LONGEST_STALL_MS) this.#unstall();
    if (this.#ended) return;
    computing.note(this, !this.#isShared && Atomics.load(this.#heartbeat, Heartbeat.slot) !== 0);
    this.#watch();
  }

  #unstall(): void {
    const running = Atomics.load(this.#heartbeat, Heartbeat.slot);
    if (running === 0 || Atomics.load(this.#heartbeat, Heartbeat.evacuating)) return;
    // Machines that have not yet run here can leave without the thread's help.
    const needsImages = [...this.#machines].some(([slot, { source }]) => slot !== running && source === undefined);
    if (needsImages) this.#lose(undefined);
    else this.#evacuate({ stays: running, images: new Map() });
  }

  #lose(fault: Fault | undefined): void {
    const running = Atomics.load(this.#heartbeat, Heartbeat.slot);
    const run = Atomics.load(this.#heartbeat, Heartbeat.run);
    this.#end();
    // When no machine was running, all share the blame, so that a thread that cannot start is not retried for ever.
    for (const [slot, { listener }] of [...this.#machines])
      listener.onLost(running === 0 || slot === running ? { run, fault } : undefined);
  }

  #end(): void {
    this.#ended = true;
    clearTimeout(this.#nextLook);
    computing.note(this, false);
    void this.#worker.terminate();
  }
}
