import type { Operation } from "./operation.ts";

export function accessOperations(_parts: object): Operation[] {
  return [];
}
