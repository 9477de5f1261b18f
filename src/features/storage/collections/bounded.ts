import { createContext, Script } from "node:vm";
import { messageOf, PlainError } from "../../../base/errors.ts";

const CHEAP = 2_000_000;
const LONGEST_MS = 250;

const script = new Script("work()");
const context = createContext({});

/**
 * Runs `work`, which applies a module's filter or update to one document. Its time can grow with the product of their
 * sizes, given as `cost`, so above a threshold it runs with a timeout.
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
