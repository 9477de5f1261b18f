import { createContext, Script } from "node:vm";
import { messageOf, PlainError } from "../../../base/errors.ts";

const CHEAP = 2_000_000;
const LONGEST_MS = 250;

const script = new Script("work()");
const context = createContext({});

/**
 * Applies a module's filter or update to one document. That can take as long as the product of their sizes, the
 * `cost`, so a costly one runs under a watchdog.
 */
export function bounded<T>(cost: number, work: () => T): T {
  try {
    if (cost < CHEAP) return work();
    context.work = work;
    return script.runInContext(context, { timeout: LONGEST_MS }) as T;
  } catch (error) {
    if (error instanceof PlainError) throw error;
    const isLate = Object(error).code === "ERR_SCRIPT_EXECUTION_TIMEOUT";
    throw new PlainError(
      isLate ? "That takes too long on one document; use shorter lists." : `db.collection: ${messageOf(error)}`,
    );
  } finally {
    if (cost >= CHEAP) context.work = undefined;
  }
}
