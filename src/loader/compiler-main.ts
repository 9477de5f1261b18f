// The child process of `CompilerApart`.
import { compile } from "./compile.ts";
import type { CompileAnswer, CompileRequest } from "./compiler.ts";
import { ModuleError } from "./types.ts";

async function answerTo({ id, source, options }: CompileRequest): Promise<CompileAnswer> {
  try {
    return { id, compiled: await compile(source, options) };
  } catch (error) {
    return error instanceof ModuleError ? { id, problems: error.problems } : { id, error };
  }
}

process.on("message", async (request: CompileRequest) => process.send?.(await answerTo(request)));
// The parent process has finished with the compiler, or has been killed.
process.on("disconnect", () => process.exit());
