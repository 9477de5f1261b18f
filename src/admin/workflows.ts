import type { Operation } from "./operation.ts";

export function workflowOperations(_parts: object): Operation[] {
  return [];
}
