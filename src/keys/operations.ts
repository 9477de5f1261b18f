import type { Operation } from "../admin/operation.ts";
import type { Station } from "../service/station.ts";

export function keyOperations(_station: Station): Operation[] {
  return [];
}
