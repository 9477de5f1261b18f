import * as z from "zod";
import { PlainError } from "../base/errors.ts";
import { type HostCall, hostCall } from "../sandbox/host-calls.ts";
import type { ModuleValues } from "./module-data.ts";

const text = z
  .string()
  .max(1024)
  .refine((key) => key.isWellFormed(), "holds half of a character");
const keyed = z.object({ key: text });

/** `this.db`. */
export function dataCalls(data: ModuleValues): HostCall[] {
  return [
    hostCall("db.get", keyed, ({ key }, { steps, caller }) => steps.read("db.get", () => data.get(caller.key, key))),
    hostCall("db.list", z.object({ prefix: text }), ({ prefix }, { steps, caller }) =>
      steps.read("db.list", () => data.keys(caller.key, prefix)),
    ),
    hostCall("db.set", keyed.extend({ value: z.unknown().optional() }), ({ key, value }, { steps, caller }) =>
      steps.write("db.set", () => {
        if (value === null || value === undefined) data.delete(caller.key, key);
        else data.set(caller.key, key, value);
      }),
    ),
    hostCall("db.delete", keyed, ({ key }, { steps, caller }) =>
      steps.write("db.delete", () => data.delete(caller.key, key)),
    ),
    hostCall("db.increment", keyed.extend({ by: z.number() }), ({ key, by }, { steps, caller }) =>
      steps.write("db.increment", () => {
        const before = data.get(caller.key, key) ?? 0;
        if (typeof before !== "number")
          throw new PlainError(`"${key}" does not hold a number, so it cannot be incremented.`);
        if (!Number.isFinite(before + by)) throw new PlainError(`"${key}" would grow too large to store.`);
        data.set(caller.key, key, before + by);
        return before + by;
      }),
    ),
  ];
}
