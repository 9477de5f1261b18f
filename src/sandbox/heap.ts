import type { QuickJSContext, QuickJSWASMModule } from "quickjs-emscripten-core";

const STATIC_WORDS = 32_768;
const RUNTIME_WORDS = 100;
// QuickJS's initial garbage collection threshold. The field that holds it is found by searching for this value.
const FIRST_THRESHOLD = 256 * 1024;
const WORTH_COLLECTING = 512 * 1024;
const LARGE_HEAP = 4 * 2 ** 20;

/** Where the allocator keeps the end of its heap, and where that heap starts. Every instance has the same layout. */
let end: { index: number; start: number } | undefined;

/**
 * Measures a QuickJS instance's heap, and triggers its cycle collector in time. This build of QuickJS counts
 * allocations and not their bytes, so left alone it would run out of memory on a few large dead values. It has no API
 * for either job, so the two words needed (the end of the heap, and the collection threshold) are located in its
 * WebAssembly memory. Tests fail if a new build moves them out of reach.
 */
export class Heap {
  readonly vm: QuickJSContext;
  readonly #threshold: number | undefined;
  #last = { bytes: 0, costMs: 0 };
  #since = { traffic: 0, cpuMs: 0 };

  constructor(
    quickjs: QuickJSWASMModule,
    private readonly memory: WebAssembly.Memory,
  ) {
    const words = new Uint32Array(memory.buffer);
    const before = end ? undefined : words.slice(0, STATIC_WORDS);
    const runtime = quickjs.newRuntime();
    const at = (runtime as unknown as { rt: { value: number } }).rt.value / 4;
    const offset = words.subarray(at, at + RUNTIME_WORDS).indexOf(FIRST_THRESHOLD);
    this.#threshold = offset < 0 ? undefined : at + offset;
    this.vm = runtime.newContext();
    // The heap's end is the only static variable that starts as an address and has risen after the first allocations.
    const index = before?.findIndex((start, at) => start > before.byteLength && (words[at] ?? 0) > start) ?? -1;
    if (index >= 0) end = { index, start: before?.[index] ?? 0 };
  }

  /** The heap's peak size, which is what the module costs: the rest of its WebAssembly memory is almost untouched. */
  get bytes(): number {
    const { buffer } = this.memory;
    return end ? new DataView(buffer).getUint32(end.index * 4, true) - end.start : buffer.byteLength;
  }

  /** The address past which the memory has never been written. */
  get top(): number {
    return this.bytes + (end?.start ?? 0);
  }

  /** Makes the guest collect when it next creates an object. */
  collectSoon(): void {
    if (this.#threshold !== undefined) new DataView(this.memory.buffer).setUint32(this.#threshold * 4, 0, true);
  }

  /**
   * Collects garbage after a turn of the module, if the heap has grown or much data (`traffic`) has passed in and out.
   * A large heap is collected regularly as well, for up to a fifth of the module's CPU time.
   */
  afterTurn(traffic: number, cpuMs: number): void {
    const { bytes } = this;
    this.#since = { traffic: this.#since.traffic + traffic, cpuMs: this.#since.cpuMs + cpuMs };
    const hasGrown = Math.max(bytes - this.#last.bytes, this.#since.traffic) > WORTH_COLLECTING;
    if (!hasGrown && (bytes < LARGE_HEAP || this.#since.cpuMs < 4 * this.#last.costMs)) return;
    this.collect();
  }

  collect(): void {
    const { bytes } = this;
    const started = performance.now();
    this.collectSoon();
    this.vm.newObject().dispose();
    this.#last = { bytes, costMs: performance.now() - started };
    this.#since = { traffic: 0, cpuMs: 0 };
  }

  /** For a heap that has been overwritten with one that was just collected. */
  noteCollected(): void {
    this.#last = { bytes: this.bytes, costMs: 0 };
  }
}
