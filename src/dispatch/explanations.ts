import { createHash } from "node:crypto";
import type { RoomSettings } from "../features/access/room-settings.ts";
import type { EventContext } from "../jobs/event-context.ts";
import { type LoadedModule, type Result, STUCK_MS } from "../registry/loaded-module.ts";
import type { Reporter } from "../registry/reporter.ts";
import type { Invocation } from "../sdk/protocol.ts";

export interface ExplainingParts {
  reporter: Reporter;
  roomSettings: RoomSettings;
}

interface Circumstances {
  module: LoadedModule;
  invocation: Invocation;
  context: EventContext | undefined;
  jobId: string;
  help: (() => string) | undefined;
}

const START_AGAIN = "What it has done so far stays; start again if anything is missing.";

function handlerOf(invocation: Invocation): string {
  const named = invocation.kind === "press" ? invocation.callback : invocation;
  const name = "name" in named ? named.name : "method" in named ? named.method : "state" in named ? named.state : "";
  return `The ${invocation.kind} handler ${name}`.trimEnd();
}

/** What to tell the user of how a handler ended. What the owner should know of it is logged on the way. */
export function explain(
  result: Result,
  { module, invocation, context, jobId, help }: Circumstances,
  { reporter, roomSettings }: ExplainingParts,
): string | undefined {
  const { name } = module;
  const report = (level: "warn" | "error", message: string, stack?: string): string => {
    const reference = createHash("sha256").update(jobId).digest("hex").slice(0, 8);
    const trace = module.describe(`Reference ${reference}: ${message}`, stack);
    reporter.report(level, name, trace, { reference, roomId: context?.roomId });
    return `reference ${reference}`;
  };
  switch (result.status) {
    case "done":
      return undefined;
    case "usage":
      return [result.message || "That does not fit.", help?.()].filter(Boolean).join("\n\n");
    case "unconfigured":
      return `${name} needs its setting ${result.key} first. An owner can set it with: ${roomSettings.prefixOf(context?.roomId)}cfg ${name.includes(" ") ? `"${name}"` : name} ${result.key} <value>`;
    case "unavailable":
      return `${name} is ${module.state === "disabled" ? "disabled" : "not running"}; the log says why.`;
    case "fault":
      return `${name} was stopped: ${result.fault.reason}.`;
    case "error":
      return `Something went wrong in ${name} (${report("error", result.message, result.stack)}).`;
    case "outdated":
      report(
        "warn",
        `${handlerOf(invocation)} was under way when the module's code changed, so it was ended where it stood.`,
      );
      return `${name} was updated in the middle of this, so it stopped here. ${START_AGAIN}`;
    case "strayed": {
      const cause = `${handlerOf(invocation)} was interrupted, and did not repeat its earlier steps when it ran again, so it was ended at ${result.at}. Does what it sends or stores depend on the module's fields or variables? Keep such state in this.db.`;
      return `${name} was interrupted and could not go on with this (${report("error", cause)}). ${START_AGAIN}`;
    }
    case "overdue": {
      const cause = `${handlerOf(invocation)} is stuck: for ${STUCK_MS / 60_000} minutes it has awaited a promise that nothing is going to settle.`;
      return `${name} got stuck on this, and did not finish (${report("error", cause)}).`;
    }
  }
}
