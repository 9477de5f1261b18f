import type { Operation } from "./operation.ts";

export function languageOperations(_parts: object): Operation[] {
  return [];
}
