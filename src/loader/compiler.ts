import { type ChildProcess, fork } from "node:child_process";
import { join } from "node:path";
import { type Deferred, deferred } from "../base/async.ts";
import { packageRoot } from "../base/paths.ts";
import type { CompileOptions } from "./compile.ts";
import { stopBundler } from "./esbuild.ts";
import { type Compiled, ModuleError, type ModuleSource, type Problem, unbuildable } from "./types.ts";

const HEAP_MB = 1024;

export interface Compiler {
  /** Throws a `ModuleError` with every problem. */
  compile(source: ModuleSource, options: CompileOptions): Promise<Compiled>;
  /** Stops the compiler's processes, once the builds under way are done. They start again on demand. */
  rest(): Promise<void>;
}

export interface CompileRequest {
  id: number;
  source: ModuleSource;
  options: CompileOptions;
}

export type CompileAnswer = { id: number } & ({ compiled: Compiled } | { problems: Problem[] } | { error: unknown });

/** Compiles in this process. It is the quickest to start, which suits a short-lived command. */
export const compilerHere: Compiler = {
  compile: async (source, options) => (await import("./compile.ts")).compile(source, options),
  rest: stopBundler,
};

/** Compiles in a child process, so that an untrusted file can neither block the bot nor grow its memory. */
export class CompilerApart implements Compiler {
  #child: CompilerProcess | undefined;

  async compile(source: ModuleSource, options: CompileOptions): Promise<Compiled> {
    if (!this.#child?.isAlive) this.#child = new CompilerProcess();
    const answer = await this.#child.ask(source, options).catch((error: unknown) => ({
      problems: [unbuildable(error)],
    }));
    if ("problems" in answer) throw new ModuleError(source.label, answer.problems);
    if ("error" in answer) throw answer.error;
    return answer.compiled;
  }

  async rest(): Promise<void> {
    const child = this.#child;
    this.#child = undefined;
    await child?.close();
  }
}

class CompilerProcess {
  isAlive = true;
  readonly #process: ChildProcess;
  readonly #open = new Map<number, Deferred<CompileAnswer>>();
  #lastId = 0;

  constructor() {
    this.#process = fork(join(packageRoot, "dist", "compiler.js"), {
      execArgv: [`--max-old-space-size=${HEAP_MB}`],
      // Detached, because Ctrl-C signals the whole process group, and the bot should decide what becomes of a running
      // build. The child still exits when the bot does.
      detached: process.platform !== "win32",
      serialization: "advanced",
      stdio: ["ignore", "ignore", "ignore", "ipc"],
    });
    this.#process.on("message", (answer: CompileAnswer) => this.#open.get(answer.id)?.resolve(answer));
    this.#process.on("error", (error) => this.#lose(error));
    this.#process.on("exit", (code, signal) => this.#lose(new Error(`the compiler ended with ${signal ?? code}`)));
  }

  ask({ label, entry, files }: ModuleSource, options: CompileOptions): Promise<CompileAnswer> {
    const [id, answer] = [++this.#lastId, deferred<CompileAnswer>()];
    this.#open.set(id, answer);
    this.#process.send({ id, source: { label, entry, files }, options } satisfies CompileRequest);
    return answer.promise.finally(() => this.#open.delete(id));
  }

  async close(): Promise<void> {
    await Promise.allSettled([...this.#open.values()].map(({ promise }) => promise));
    if (this.#process.connected) this.#process.disconnect();
  }

  #lose(error: Error): void {
    this.isAlive = false;
    this.#process.kill("SIGKILL");
    for (const { reject } of this.#open.values()) reject(error);
  }
}
