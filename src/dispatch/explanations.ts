import { createHash } from "node:crypto";
import type { RoomSettings } from "../features/access/room-settings.ts";
import type { Phrases } from "../features/languages/phrasebook.ts";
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
  phrases: Phrases;
}

function handlerOf(invocation: Invocation): string {
  const named = invocation.kind === "press" ? invocation.callback : invocation;
  const name = "name" in named ? named.name : "method" in named ? named.method : "state" in named ? named.state : "";
  return `The ${invocation.kind} handler ${name}`.trimEnd();
}

/** What to tell the user of how a handler ended. What the owner should know of it is logged on the way. */
export function explain(
  result: Result,
  { module, invocation, context, jobId, help, phrases }: Circumstances,
  { reporter, roomSettings }: ExplainingParts,
): string | undefined {
  const { name } = module;
  const report = (level: "warn" | "error", message: string, stack?: string): string => {
    const reference = createHash("sha256").update(jobId).digest("hex").slice(0, 8);
    const trace = module.describe(`Reference ${reference}: ${message}`, stack);
    reporter.report(level, name, trace, { reference, roomId: context?.roomId });
    return reference;
  };
  switch (result.status) {
    case "done":
      return undefined;
    case "usage":
      return [result.message || phrases.text("doesNotFit"), help?.()].filter(Boolean).join("\n\n");
    case "unconfigured": {
      const { key } = result;
      const command = `${roomSettings.prefixOf(context?.roomId)}cfg ${name.includes(" ") ? `"${name}"` : name} ${key}`;
      return phrases.text("unconfigured", { module: name, key, command });
    }
    case "unavailable":
      return phrases.text(module.state === "disabled" ? "disabled" : "notRunning", { module: name });
    case "fault":
      return phrases.text("stopped", { module: name, reason: result.fault.reason });
    case "error":
      return phrases.text("failed", { module: name, reference: report("error", result.message, result.stack) });
    case "outdated":
      report(
        "warn",
        `${handlerOf(invocation)} was under way when the module's code changed, so it was ended where it stood.`,
      );
      return `${phrases.text("outdated", { module: name })} ${phrases.text("startAgain")}`;
    case "strayed": {
      const cause = `${handlerOf(invocation)} was interrupted, and did not repeat its earlier steps when it ran again, so it was ended at ${result.at}. Does what it sends or stores depend on the module's fields or variables? Keep such state in this.db.`;
      return `${phrases.text("strayed", { module: name, reference: report("error", cause) })} ${phrases.text("startAgain")}`;
    }
    case "overdue": {
      const cause = `${handlerOf(invocation)} is stuck: for ${STUCK_MS / 60_000} minutes it has awaited a promise that nothing is going to settle.`;
      return phrases.text("stuck", { module: name, reference: report("error", cause) });
    }
  }
}
