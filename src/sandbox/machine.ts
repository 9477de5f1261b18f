import variant from "@jitl/quickjs-wasmfile-release-sync";
import {
  newQuickJSWASMModuleFromVariant,
  newVariant,
  type QuickJSContext,
  type QuickJSHandle,
  type QuickJSSyncVariant,
} from "quickjs-emscripten-core";
import { messageOf } from "../base/errors.ts";
import { clockReadings } from "./guest-clock.ts";
import { Heap } from "./heap.ts";
import { type MemoryImage, PAGE_BYTES, restoreImage, takeImage, writtenPages } from "./memory-image.ts";
import { bytesToText, natives, newAllowances, PURE_NATIVES, textToBytes } from "./natives.ts";
import { findRandomState, type RandomState } from "./random-state.ts";
import {
  cpuFault,
  type Fault,
  type MachineSource,
  memoryFault,
  RECURSION_FAULT,
  SCRIPT_NAME,
  type ThreadOptions,
} from "./wire.ts";

// The QuickJS build cannot start in less. Pages that are never touched cost nothing.
const INITIAL_PAGES = 256;
const STACK_BYTES = 512 * 1024;
const COLLECT_AFTER_MS = 500;
const LARGEST_START_IMAGE_BYTES = 16 * 2 ** 20;

let willCollect = false;
/** The pages that setting a machine up writes to. Looking for them touches megabytes, so it is done once. */
let setUpPages: number[] | undefined;

// A new machine leaves its script behind, and often replaces one whose memory only a full collection frees. This thread
// allocates too little to come to one soon. `keymoji run` makes `gc` available.
export function collectThreadSoon(): void {
  if (willCollect) return;
  willCollect = true;
  setTimeout(() => {
    willCollect = false;
    globalThis.gc?.();
  }, COLLECT_AFTER_MS).unref();
}

class GuestError extends Error {}

/** One module's QuickJS, in a WebAssembly instance and memory of its own. Dropping it frees all that it holds. */
export class Machine {
  private readonly vm: QuickJSContext;
  readonly #random: RandomState | undefined;
  #script: { code: string; wantsImage: boolean } | undefined;
  #startImage: MemoryImage | undefined;
  #hasUsedImpureNative = false;
  #receive: QuickJSHandle | undefined;
  #output: string[] = [];
  #outputBytes = 0;
  #isOverdue: () => boolean = () => false;
  #fault: Fault | undefined;
  #growthRefused = false;

  static async create(source: MachineSource, options: ThreadOptions): Promise<Machine> {
    const maximum = Math.min(32_768, Math.max(INITIAL_PAGES, Math.ceil(options.memoryBytes / PAGE_BYTES)));
    const initial = source.kind === "script" ? INITIAL_PAGES : source.image.pageCount;
    const wasmMemory = new WebAssembly.Memory({ initial, maximum });
    const base = variant as unknown as QuickJSSyncVariant;
    const quickjs = await newQuickJSWASMModuleFromVariant(newVariant(base, { wasmModule: options.wasm, wasmMemory }));
    collectThreadSoon();
    return new Machine(source, new Heap(quickjs, wasmMemory), wasmMemory, options);
  }

  private constructor(
    source: MachineSource,
    private readonly heap: Heap,
    private readonly memory: WebAssembly.Memory,
    private readonly options: ThreadOptions,
  ) {
    const { vm } = heap;
    this.vm = vm;
    vm.runtime.setMaxStackSize(STACK_BYTES);
    vm.runtime.setInterruptHandler(() => this.#check() !== undefined);
    // A module can catch "out of memory", so the refusal itself is watched. The allocator tries smaller steps after one.
    memory.grow = (pages) => {
      this.#growthRefused = true;
      const before = WebAssembly.Memory.prototype.grow.call(memory, pages);
      this.#growthRefused = false;
      heap.collectSoon();
      return before;
    };
    this.#installBridge();
    this.#random = findRandomState(vm, memory);
    if (source.kind === "script") this.#script = source;
    else if (source.kind === "start") this.#startFrom(source.image);
    else this.#restore(source.image);
  }

  /** Whether its script has yet to be evaluated. */
  get isNew(): boolean {
    return this.#script !== undefined;
  }

  /** Only for a machine that has run, and is not running now. */
  image(): MemoryImage<ArrayBuffer> {
    return takeImage(this.memory, this.heap.top, ArrayBuffer);
  }

  /** Gives away the image that was taken when its script had been evaluated, if one was. */
  takeStartImage(): MemoryImage | undefined {
    const image = this.#startImage;
    this.#startImage = undefined;
    return image;
  }

  get memoryBytes(): number {
    return this.heap.bytes;
  }

  /**
   * Hands the guest a message, and runs it until it has nothing left to do, or `isOverdue` says that it has used up its
   * CPU time. The first message also evaluates the code.
   */
  deliver(message: string, isOverdue: () => boolean): { output: string[]; fault?: Fault | undefined } {
    this.#output = [];
    this.#outputBytes = 0;
    this.#isOverdue = isOverdue;
    try {
      const started = performance.now();
      this.#run(message);
      if (!this.#fault) this.heap.afterTurn(message.length + this.#outputBytes, performance.now() - started);
    } catch (error) {
      const stack = error instanceof GuestError ? error.stack : undefined;
      this.#fault = { ...(this.#check() ?? faultOf(error)), stack };
    }
    if (this.#growthRefused) this.#check();
    return { output: this.#fault ? [] : this.#output, fault: this.#fault };
  }

  // Every machine is set up by the same steps, so the addresses that this one's host side holds are true of an image.
  #restore(image: MemoryImage): void {
    setUpPages ??= writtenPages(this.memory, this.heap.top);
    restoreImage(this.memory, setUpPages, image);
  }

  #startFrom(image: MemoryImage): void {
    const seed = this.#random?.get();
    if (seed === undefined) throw new Error("A machine that cannot keep its own random numbers was given an image");
    this.#restore(image);
    this.#random?.set(seed);
    this.heap.noteCollected();
  }

  /** A script that has used the clock, chance or the host might do otherwise the next time, and so leaves no image. */
  #evaluate(code: string, wantsImage: boolean): void {
    const [readings, seed] = [clockReadings.count, this.#random?.get()];
    this.#unwrap(this.vm.evalCode(code, SCRIPT_NAME, { type: "global", strict: true })).dispose();
    if (!wantsImage || seed === undefined || this.heap.bytes > LARGEST_START_IMAGE_BYTES || this.#check()) return;
    const hasUsedHost = this.#hasUsedImpureNative || this.#outputBytes > 0;
    if (hasUsedHost || clockReadings.count !== readings || this.#random?.get() !== seed) return;
    this.heap.collect();
    // Shared memory passes between threads without being copied.
    this.#startImage = takeImage(this.memory, this.heap.top, SharedArrayBuffer);
  }

  #run(message: string): void {
    const { vm } = this;
    if (this.#script) this.#evaluate(this.#script.code, this.#script.wantsImage);
    this.#script = undefined;
    this.#receive ??= vm.getProp(vm.getProp(vm.global, "__keymoji"), "receive");
    const text = vm.newString(message);
    // With no memory left, the text was never copied in.
    if (this.#growthRefused) return;
    this.#unwrap(vm.callFunction(this.#receive, vm.undefined, text)).dispose();
    text.dispose();
    // An interrupt only rejects the promise that was running, so the limits are checked between jobs too.
    while (vm.runtime.hasPendingJob() && !this.#check()) this.#unwrap(vm.runtime.executePendingJobs(100));
  }

  #check(): Fault | undefined {
    if (this.#growthRefused || this.#outputBytes > this.options.memoryBytes) {
      this.#fault ??= memoryFault(this.options.memoryBytes);
    } else if (this.#isOverdue()) {
      this.#fault ??= cpuFault(this.options.cpuMs);
    }
    return this.#fault;
  }

  #unwrap<T>(result: { value: T; error?: undefined } | { error: QuickJSHandle }): T {
    if (!result.error) return result.value;
    const thrown: unknown = this.vm.dump(result.error);
    const { name = "", message = thrown, stack = "" } = Object(thrown) as Record<string, unknown>;
    throw Object.assign(new GuestError(`${name ? `${name}: ` : ""}${String(message).slice(0, 1000)}`), {
      stack: String(stack).slice(0, 8000),
    });
  }

  #installBridge(): void {
    const { vm } = this;
    const allowances = newAllowances();
    const functions: Record<string, (first: QuickJSHandle, second: QuickJSHandle) => QuickJSHandle | undefined> = {
      post: (message) => {
        const text = vm.getString(message);
        // The constant stands for what even an empty message costs the host.
        this.#outputBytes += text.length + 256;
        if (this.#outputBytes <= this.options.memoryBytes) this.#output.push(text);
        return undefined;
      },
      native: (name, argument) => {
        const key = vm.getString(name);
        const native = Object.hasOwn(natives, key) ? natives[key] : undefined;
        if (!native) throw new Error("There is no such native function");
        this.#hasUsedImpureNative ||= !PURE_NATIVES.has(key);
        return vm.newString(native(vm.getString(argument), allowances));
      },
      encodeBytes: (buffer, encoding) => {
        const name = vm.getString(encoding);
        return vm.newString(vm.getArrayBuffer(buffer).consume((bytes) => bytesToText(bytes.value, name)));
      },
      decodeBytes: (text, encoding) =>
        vm.newArrayBuffer(new Uint8Array(textToBytes(vm.getString(text), vm.getString(encoding))).buffer),
    };
    const bridge = vm.newObject();
    for (const [name, implementation] of Object.entries(functions)) {
      vm.setProp(bridge, name, vm.newFunction(name, implementation));
    }
    vm.setProp(vm.global, "__keymoji", bridge);
  }
}

function faultOf(error: unknown): Fault {
  // A RangeError here is the host's own stack running out beneath QuickJS.
  if (error instanceof RangeError || /stack overflow/.test(messageOf(error))) return RECURSION_FAULT;
  return {
    reason: error instanceof GuestError ? `it threw ${error.message}` : `its engine failed (${messageOf(error)})`,
  };
}
