// A sandbox thread: it holds some modules' machines, and gives them turns.
import { parentPort, workerData } from "node:worker_threads";
import { pacer } from "./core-share.ts";
import { ownClock, ownThreadId } from "./cpu-clock.ts";
import { cpuBudget, sliceLimit } from "./cpu-limit.ts";
import { followClock } from "./guest-clock.ts";
import { collectThreadSoon, Machine } from "./machine.ts";
import {
  type Delivery,
  type Evacuation,
  Heartbeat,
  type MachineReport,
  type MachineSource,
  type Order,
  type Slice,
  type ThreadOptions,
} from "./wire.ts";

// After a long turn a module rests, so that its neighbours can finish whole handlers and not one call each.
const LONG_TURN_MS = 100;
const REST_MS = 50;
// A turn takes further messages for this long.
const SHORT_TURN_MS = 1;
// A module that computes for longer at a stretch keeps the thread, and its neighbours move to a new one.
const SHARED_SLICE_MS = 200;
// Evaluating a script happens once, and is less reason to spend a thread.
const SHARED_LOAD_MS = 800;

interface HostedMachine {
  machine?: Machine;
  queue: Delivery[];
  resting: boolean;
}

const options = workerData as ThreadOptions;
const heartbeat = new Int32Array(options.heartbeat);
const machines = new Map<number, HostedMachine>();
const waiting = new Set<number>();
const cpuClock = ownClock();
let scheduled = false;
let { isShared } = options;

Atomics.store(heartbeat, Heartbeat.threadId, ownThreadId());
followClock(options.clockOffset);

function offerTurn(slot: number): void {
  const hosted = machines.get(slot);
  if (!hosted?.machine || hosted.resting || hosted.queue.length === 0) return;
  waiting.add(slot);
  if (!scheduled) setImmediate(round);
  scheduled = true;
}

function round(): void {
  scheduled = false;
  const slots = [...waiting];
  waiting.clear();
  for (const slot of slots) takeTurn(slot);
}

function takeTurn(slot: number): void {
  const hosted = machines.get(slot);
  if (!hosted?.machine) return;
  const { machine, queue } = hosted;
  const slices: Slice[] = [];
  const started = performance.now();
  let cpuMs = 0;
  let fault: Slice["fault"];
  while (!fault && cpuMs < SHORT_TURN_MS) {
    const delivery = queue.shift();
    if (!delivery) break;
    const slice = deliver(machine, slot, delivery);
    slices.push(slice);
    fault = slice.fault;
    cpuMs = performance.now() - started;
  }
  const startImage = machine.takeStartImage();
  parentPort?.postMessage({
    slot,
    slices,
    cpuMs,
    memoryBytes: machine.memoryBytes,
    startImage,
  } satisfies MachineReport);
  if (fault) machines.delete(slot);
  else if (cpuMs > LONG_TURN_MS) rest(slot, hosted);
  else offerTurn(slot);
}

function deliver(machine: Machine, slot: number, { run, message }: Delivery): Slice {
  Atomics.add(heartbeat, Heartbeat.slice, 1);
  Atomics.store(heartbeat, Heartbeat.run, run);
  Atomics.store(heartbeat, Heartbeat.slot, slot);
  const isOverdue = sliceLimit(heartbeat, options.cpuMs, cpuClock);
  const isLong = cpuBudget(machine.isNew ? SHARED_LOAD_MS : SHARED_SLICE_MS, cpuClock ?? (() => performance.now()));
  const pace = pacer(options.computing);
  const { output, fault } = machine.deliver(message, () => {
    if (isOverdue()) return true;
    if (!isShared) pace();
    else if (isLong()) evacuate(slot);
    return false;
  });
  Atomics.store(heartbeat, Heartbeat.slot, 0);
  return { run, output, fault };
}

/** The running machine cannot move, as part of it is on this thread's stack. All the others are between two messages. */
function evacuate(stays: number): void {
  isShared = false;
  Atomics.store(heartbeat, Heartbeat.evacuating, 1);
  const images: Evacuation["images"] = new Map();
  for (const [slot, { machine }] of machines) {
    if (slot === stays) continue;
    if (machine && !machine.isNew) images.set(slot, machine.image());
    machines.delete(slot);
  }
  const buffers = [...images.values()].map(({ bytes }) => bytes);
  parentPort?.postMessage({ stays, images } satisfies Evacuation, buffers);
  collectThreadSoon();
}

function rest(slot: number, hosted: HostedMachine): void {
  hosted.resting = true;
  setTimeout(() => {
    hosted.resting = false;
    offerTurn(slot);
  }, REST_MS);
}

async function create(slot: number, source: MachineSource): Promise<void> {
  const hosted: HostedMachine = { queue: [], resting: false };
  machines.set(slot, hosted);
  hosted.machine = await Machine.create(source, options);
  offerTurn(slot);
}

parentPort?.on("message", (orders: Order[]) => {
  for (const order of orders) {
    if (order.type === "create") void create(order.slot, order.source);
    else if (order.type === "destroy") machines.delete(order.slot);
    else machines.get(order.slot)?.queue.push(order);
    offerTurn(order.slot);
  }
});
