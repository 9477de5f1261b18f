import type { Operation } from "./operation.ts";

export function inspectionOperations(_parts: object): Operation[] {
  return [];
}
