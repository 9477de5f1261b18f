import { locate, withPackageNamed } from "../loader/trace.ts";
import { type Bundle, ModuleError } from "../loader/types.ts";
import type { Ending } from "../sandbox/run-request.ts";
import type { Fault } from "../sandbox/wire.ts";

export function failureOf(ending: Ending): Fault {
  if (ending.status === "fault") return ending.fault;
  if (ending.status === "error") return { reason: ending.message, stack: ending.stack };
  if (ending.status === "strayed") return { reason: "after an interruption it did not repeat its earlier steps" };
  return { reason: ending.status === "usage" ? ending.message : "it did not finish in time; do slow work in onStart" };
}

/** A step of loading that went wrong, at the author's line. */
export function loadError(bundle: Bundle, step: string, ending: Ending): ModuleError {
  const { reason, stack = "" } = failureOf(ending);
  return new ModuleError(bundle.label, [
    {
      at: locate(bundle, stack) ?? bundle.classAt,
      message: `${step} failed: ${withPackageNamed(bundle, reason, stack)}`,
    },
  ]);
}
