import type { Operation } from "../admin/operation.ts";
import type { Station } from "../service/station.ts";

export function playgroundOperations(_station: Station): Operation[] {
  return [];
}
