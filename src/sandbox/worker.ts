// A sandbox thread: it holds some modules' machines, and gives them turns.
import { parentPort, workerData } from "node:worker_threads";
import { Machine } from "./machine.ts";
import { Heartbeat, type Order, type Slice, type ThreadOptions } from "./wire.ts";

// After a long turn a module rests, so that its neighbours can finish whole handlers and not one call each.
const LONG_TURN_MS = 100;
const REST_MS = 50;

interface Tenant {
  machine?: Machine;
  queue: { run: number; message: string }[];
  resting: boolean;
}

const options = workerData as ThreadOptions;
const heartbeat = new Int32Array(options.heartbeat);
const tenants = new Map<number, Tenant>();
const waiting = new Set<number>();
let scheduled = false;

// QuickJS asks this thread's Date.now for the time. The limits go by performance.now, which is left alone.
const realNow = Date.now;
Date.now = () => realNow() + (options.clockOffset[0] ?? 0);

function offerTurn(slot: number): void {
  const tenant = tenants.get(slot);
  if (!tenant?.machine || tenant.resting || tenant.queue.length === 0) return;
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
  const tenant = tenants.get(slot);
  const next = tenant?.queue.shift();
  if (!tenant?.machine || !next) return;
  Atomics.add(heartbeat, Heartbeat.slice, 1);
  Atomics.store(heartbeat, Heartbeat.run, next.run);
  Atomics.store(heartbeat, Heartbeat.slot, slot);
  const started = performance.now();
  const result = tenant.machine.deliver(next.message);
  const cpuMs = performance.now() - started;
  Atomics.store(heartbeat, Heartbeat.slot, 0);
  parentPort?.postMessage({
    slot,
    run: next.run,
    cpuMs,
    memoryBytes: tenant.machine.memoryBytes,
    ...result,
  } satisfies Slice);
  if (result.fault) tenants.delete(slot);
  else if (cpuMs > LONG_TURN_MS) rest(slot, tenant);
  else offerTurn(slot);
}

function rest(slot: number, tenant: Tenant): void {
  tenant.resting = true;
  setTimeout(() => {
    tenant.resting = false;
    offerTurn(slot);
  }, REST_MS);
}

parentPort?.on("message", async (order: Order) => {
  if (order.type === "destroy") {
    tenants.delete(order.slot);
  } else if (order.type === "deliver") {
    tenants.get(order.slot)?.queue.push(order);
  } else {
    const tenant: Tenant = { queue: [], resting: false };
    tenants.set(order.slot, tenant);
    tenant.machine = await Machine.create(order.code, options);
  }
  offerTurn(order.slot);
});
