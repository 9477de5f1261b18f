import type { Operation } from "./operation.ts";

export function repositoryOperations(_parts: object): Operation[] {
  return [];
}
