import type {
  Fields,
  Overview,
  Page,
  Query,
  TransitionExplanation,
  TransitionResult,
  WorkflowChange,
  WorkflowCounts,
  WorkflowInstance,
} from "../workflows/protocol.ts";

export interface WorkflowInfo {
  module: string;
  type: string;
  /** The version that the module ships. */
  version: number;
  versions: (Overview["versions"][number] & { mermaid: string })[];
  counts: WorkflowCounts;
}

type Named = { module: string; type: string };

export interface WorkflowOperations {
  "workflows.list": (input: object) => WorkflowInfo[];
  "workflows.instances": (input: Named & Query) => Page<WorkflowInstance>;
  /** The one who asks is its creator. With no `roomId` it has no room, and its actions write to the log room. */
  "workflows.create": (
    input: Named & {
      data?: Fields | undefined;
      id?: string | undefined;
      roomId?: string | undefined;
      version?: number | undefined;
    },
  ) => WorkflowInstance;
  /** `explain` is for the one who asks, and null while the module is not running. `limit` is the history's. */
  "workflows.get": (input: Named & { id: string; limit?: number | undefined }) => {
    instance: WorkflowInstance;
    history: WorkflowChange[];
    explain: TransitionExplanation[] | null;
  };
  /** Only an owner may give `bypass`. */
  "workflows.transition": (
    input: Named & {
      id: string;
      to: string;
      from?: string | undefined;
      metadata?: Fields | undefined;
      bypass?: string | undefined;
    },
  ) => TransitionResult;
}
