import { type ChildProcess, fork } from "node:child_process";
import { join } from "node:path";
import { Locks, within } from "../../base/async.ts";
import { PlainError } from "../../base/errors.ts";
import { packageRoot } from "../../base/paths.ts";
import { type ImageAnswer, type ImageRequest, LONGEST_MS, MEMORY_MIB, type Picture } from "./protocol.ts";

const IDLE_MS = 30_000;
const HEAP_MB = 128;
const PAGES_PER_MIB = 16;

/**
 * Works on one picture at a time, in a child process. Unlike a thread, a process can have its WebAssembly memory
 * capped, and gives all of it back when it ends.
 */
export class ImageProcess {
  readonly #locks = new Locks();
  #child: { process: ChildProcess; module: string } | undefined;
  #idle: NodeJS.Timeout | undefined;

  constructor(
    private readonly signal: AbortSignal,
    private readonly longestMs: number = LONGEST_MS,
  ) {
    signal.addEventListener("abort", () => this.#end());
  }

  /** `wanted` aborts when the caller no longer waits, so that its turn is passed over. */
  work(module: string, request: ImageRequest, wanted: AbortSignal): Promise<Picture> {
    return this.#locks.during("turn", async () => {
      for (const signal of [this.signal, wanted]) signal.throwIfAborted();
      clearTimeout(this.#idle);
      // A crafted file that corrupts a library must find no other module's pictures there.
      if (this.#child?.module !== module || !this.#child.process.connected) this.#end();
      this.#child ??= { process: start(), module };
      const answer = await within(this.longestMs, ask(this.#child.process, request));
      if (answer && "picture" in answer) {
        this.#idle = setTimeout(() => this.#end(), IDLE_MS).unref();
        return answer.picture;
      }
      // A library that has failed may be in any state.
      this.#end();
      // A stop is not the picture's outcome, and must not be recorded as one.
      this.signal.throwIfAborted();
      throw new PlainError(
        answer?.problem ?? `The picture took over ${this.longestMs / 1000} s; use a smaller or simpler one.`,
      );
    });
  }

  #end(): void {
    clearTimeout(this.#idle);
    this.#child?.process.kill("SIGKILL");
    this.#child = undefined;
  }
}

function start(): ChildProcess {
  const child = fork(join(packageRoot, "dist", "images.js"), {
    execArgv: [`--max-old-space-size=${HEAP_MB}`, `--wasm-max-mem-pages=${MEMORY_MIB * PAGES_PER_MIB}`],
    // The bot's environment may hold its passwords.
    env: {},
    // Ctrl-C signals the whole process group, and the bot should decide what becomes of the work.
    detached: process.platform !== "win32",
    serialization: "advanced",
    stdio: ["ignore", "ignore", "ignore", "ipc"],
  });
  // A child that cannot start or be reached also closes, which is where `ask` learns of it.
  child.on("error", () => child.kill("SIGKILL"));
  return child;
}

function ask(child: ChildProcess, request: ImageRequest): Promise<ImageAnswer> {
  return new Promise((resolve) => {
    const lose = (code: number | null, signal: string | null): void =>
      resolve({ problem: `The work on the picture ended with ${signal ?? code}; use a smaller or simpler one.` });
    child.once("close", lose).once("message", (answer: ImageAnswer) => {
      child.off("close", lose);
      resolve(answer);
    });
    child.send(request);
  });
}
