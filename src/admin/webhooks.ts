import type { Operation } from "./operation.ts";

export function webhookOperations(_parts: object): Operation[] {
  return [];
}
