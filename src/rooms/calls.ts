import type { HostCall } from "../sandbox/host-calls.ts";

export function roomCalls(_parts: object): HostCall[] {
  return [];
}
