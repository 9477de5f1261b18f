import type { QuickJSContext, QuickJSWASMModule } from "quickjs-emscripten-core";

const STATIC_WORDS = 32_768;
const RUNTIME_WORDS = 100;
// QuickJS's first threshold for collecting, by which that field is found.
const FIRST_THRESHOLD = 256 * 1024;
const WORTH_COLLECTING = 512 * 1024;
const LARGE_HEAP = 4 * 2 ** 20;

/** Where the allocator keeps the end of its heap, and where that heap starts. Every instance has the same layout. */
let end: { index: number; start: number } | undefined;

/**
 * Measures a machine's heap, and has its cycles collected in time. This build of QuickJS counts allocations and not
 * their bytes, so left alone it would run out of memory on a few large dead values. It exports no way to do either,
 * so the two words that it takes are found in its memory; tests fail if a new build moves them out of reach.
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
    // The heap's end is the one static that starts as an address and rises with the first allocations.
    const index = before?.findIndex((start, at) => start > before.byteLength && (words[at] ?? 0) > start) ?? -1;
    if (index >= 0) end = { index, start: before?.[index] ?? 0 };
  }

  /** The most that the heap has held, which is what the module costs: the rest of its memory is all but untouched. */
  get bytes(): number {
    const { buffer } = this.memory;
    return end ? new DataView(buffer).getUint32(end.index * 4, true) - end.start : buffer.byteLength;
  }

  /** Makes the guest collect when it next creates an object. */
  collectSoon(): void {
    if (this.#threshold !== undefined) new DataView(this.memory.buffer).setUint32(this.#threshold * 4, 0, true);
  }

  /** Collects after a turn that may have left much behind. A large heap may spend a fifth of its time on that. */
  afterTurn(traffic: number, cpuMs: number): void {
    const { bytes } = this;
    this.#since = { traffic: this.#since.traffic + traffic, cpuMs: this.#since.cpuMs + cpuMs };
    const hasGrown = Math.max(bytes - this.#last.bytes, this.#since.traffic) > WORTH_COLLECTING;
    if (!hasGrown && (bytes < LARGE_HEAP || this.#since.cpuMs < 4 * this.#last.costMs)) return;
    const started = performance.now();
    this.collectSoon();
    this.vm.newObject().dispose();
    this.#last = { bytes, costMs: performance.now() - started };
    this.#since = { traffic: 0, cpuMs: 0 };
  }
}
