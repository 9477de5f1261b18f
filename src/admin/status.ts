import type { Operation } from "./operation.ts";

export function statusOperations(_parts: object): Operation[] {
  return [];
}
