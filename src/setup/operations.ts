import type { Operation } from "../admin/operation.ts";
import type { Station } from "../service/station.ts";

export function setupOperations(_station: Station): Operation[] {
  return [];
}
