import type { Keyboards } from "../features/keyboards/keyboards.ts";
import type { Keyboard } from "../features/keyboards/table.ts";

/** The keyboards with which `mx.waitFor("press")` asks, for these waits of a module. */
export function keyboardsOfWaits({ table }: Keyboards, module: string, waitIds: string[]): Keyboard[] {
  if (waitIds.length === 0) return [];
  return table
    .ofModule(module)
    .filter(
      ({ id, spec: { callback } }) =>
        "method" in callback && callback.method === "mx.waitFor" && waitIds.includes(Object(table.dataOf(id)).id),
    );
}
