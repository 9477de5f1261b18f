import type { HostCall } from "../sandbox/host-calls.ts";

export function workflowCalls(_parts: object): HostCall[] {
  return [];
}
