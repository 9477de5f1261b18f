import type { BuildOptions, BuildResult } from "esbuild";

const BUILD_MS = 15_000;

let service: typeof import("esbuild") | undefined;
let queue: Promise<unknown> = Promise.resolve();

/** Runs tasks one at a time, so that stopping esbuild's process never kills another module's build. */
function inTurn<T>(task: () => Promise<T>): Promise<T> {
  const result = queue.then(task);
  queue = result.catch(() => undefined);
  return result;
}

async function stop(): Promise<void> {
  await service?.stop();
  service = undefined;
}

/** Whether a build failed over its input, as opposed to esbuild itself failing. */
export function isBuildFailure(error: unknown): error is import("esbuild").BuildFailure {
  return error instanceof Error && "errors" in error && Array.isArray(error.errors) && error.errors.length > 0;
}

/** Runs one build. If esbuild hangs or dies, its process is ended, and the next build starts a new one. */
export function runEsbuild(options: BuildOptions): Promise<BuildResult> {
  return inTurn(async () => {
    service ??= await import("esbuild");
    let timer: NodeJS.Timeout | undefined;
    const overdue = new Promise<never>((_, reject) => {
      timer = setTimeout(() => reject(new Error(`it took more than ${BUILD_MS / 1000} s`)), BUILD_MS);
    });
    try {
      return await Promise.race([service.build(options), overdue]);
    } catch (error) {
      if (!isBuildFailure(error)) await stop();
      throw error;
    } finally {
      clearTimeout(timer);
    }
  });
}

/** Ends esbuild's child process, if one was started, once the builds under way are done. It restarts on demand. */
export function stopBundler(): Promise<void> {
  return inTurn(stop);
}
