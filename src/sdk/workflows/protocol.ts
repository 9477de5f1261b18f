// A workflow as data: what is stored, and what crosses the sandbox's wall.

export type Fields = Record<string, unknown>;

/** A guard that is data: an expression, or an and/or tree of roles, attributes and expressions. */
export type GuardRule =
  | string
  | ((
      | { all: readonly GuardRule[] }
      | { any: readonly GuardRule[] }
      | { not: GuardRule }
      | { role: string | readonly string[] }
      | { expression: string }
      | { attribute: string; is: Comparison; value: unknown }
    ) & {
      /** What a user is told when it does not hold. */
      reason?: string | undefined;
    });

export type Comparison = "==" | "!=" | "<" | "<=" | ">" | ">=" | "in";

export interface Edge {
  from: "*" | string[];
  to: string;
  guards: string[];
  emoji: string;
  label?: string | undefined;
}

/** All of a version but its functions, which are found by name in the running module. */
export interface Definition {
  states: { name: string; timeout?: { after: number | string; to: string } | undefined }[];
  initial: string;
  transitions: Edge[];
  /** `null` stands for a function. */
  guards: Record<string, GuardRule | null>;
  mode: "strict" | "advisory" | "liberal";
}

export type Status = "draft" | "sandbox" | "published";

export interface Version {
  version: number;
  status: Status;
  definition: Definition;
}

/** One ticket, order or approval. Times are milliseconds since 1970. */
export interface WorkflowInstance<State extends string = string, Data = Fields> {
  id: string;
  type: string;
  version: number;
  state: State;
  data: Data;
  roomId: string | null;
  threadId: string | null;
  /** The event that was being handled when it was made. */
  eventId: string | null;
  createdBy: string | null;
  createdAt: number;
  /** When it came into its state. */
  enteredAt: number;
  /** When that state's timeout falls due. */
  timeoutAt: number | null;
}

/** One line of an instance's history. */
export interface WorkflowChange<State extends string = string> {
  cause: "create" | "transition" | "timeout" | "migration";
  from: State | null;
  to: State;
  version: number;
  actor: string | null;
  at: number;
  metadata: Fields;
  /** The reason that was given for skipping the guards. */
  bypass?: string | undefined;
  /** What the guards of an advisory workflow objected. */
  warnings: string[];
}

export interface GuardResult {
  guard: string;
  passed: boolean;
  reason?: string | undefined;
}

/** How a transition ended. `message` is fit to show to the user. */
export type TransitionResult<State extends string = string, Data = Fields> =
  | { status: "success"; from: State; instance: WorkflowInstance<State, Data>; warnings: string[] }
  | { status: "invalid"; message: string; state: State; legal: State[] }
  | { status: "guard_failed"; message: string; guards: GuardResult[] }
  | { status: "not_found"; message: string };

/** A transition out of an instance's state, and whether the actor may take it now. */
export interface TransitionExplanation<State extends string = string> {
  to: State;
  allowed: boolean;
  guards: GuardResult[];
}

/** How many transitions were made and how many refused. A refused move to an unknown state has `to: ""`. */
export interface WorkflowCounts {
  succeeded: number;
  failed: number;
  transitions: { from: string; to: string; succeeded: number; failed: number }[];
}

export interface Overview {
  /** `instances` counts them by state. */
  versions: (Version & { instances: Record<string, number> })[];
  counts: WorkflowCounts;
}

export interface Query<State extends string = string> {
  state?: State | readonly State[] | undefined;
  roomId?: string | undefined;
  version?: number | undefined;
  /** By creation. The default is `"oldest"`. */
  first?: "oldest" | "newest" | undefined;
  offset?: number | undefined;
  /** 50 by default, and at most 200. */
  limit?: number | undefined;
}

export interface Page<Item> {
  items: Item[];
  total: number;
}

export interface Key {
  type: string;
  id: string;
}

/** An instance with all that a decision about it needs. */
export interface Snapshot {
  instance: WorkflowInstance;
  definition: Definition;
  /** Changes with every write. */
  revision: string;
  /** Changes whenever it comes into a state. */
  entry: string;
  /** The user whom the running handler serves. */
  sender: string | null;
}

export interface Move extends Key, Omit<WorkflowChange, "cause" | "from" | "at"> {
  cause: "transition" | "timeout" | "migration";
  revision: string;
  /** Replaces the instance's data. */
  data?: Fields | undefined;
  hasActions: boolean;
}

/** What the host has a module do, in the room of an instance or of its card. */
export type FollowUp =
  | { kind: "actions"; instance: WorkflowInstance; change: WorkflowChange }
  | { kind: "timeout"; id: string; entry: string }
  /** `isDeleted` is passed along, because by the time the follow-up runs a new instance may have the same id. */
  | { kind: "card"; id: string; isDeleted?: boolean };

export interface CreateOptions {
  /** The default is the next of "1", "2", "3"… One that is taken is an error. */
  id?: string | undefined;
  /** The default is the user whose event is being handled. */
  actor?: string | undefined;
  /** The default is the room that is being handled. */
  roomId?: string | undefined;
  /** The version to use instead of the current one, such as a sandbox version, which is otherwise not used. */
  version?: number | undefined;
}

export interface TransitionOptions<State extends string = string, Data = Fields> {
  /** Whom the guards judge. The default is the user whose event is being handled. */
  actor?: string | undefined;
  /** JSON for the guards, the actions and the history. */
  metadata?: Fields | undefined;
  /** Merged into the instance's data, if the transition is made. */
  data?: Partial<Data> | undefined;
  /** The transition is invalid unless the instance is still in this state. */
  from?: State | undefined;
  /** Skips the guards. This reason goes into the history. */
  bypass?: string | undefined;
}

/** What the administration asks of a module. */
export type Request =
  | { kind: "create"; data: Fields; options: CreateOptions }
  | { kind: "explain"; id: string; options: TransitionOptions }
  | { kind: "move"; id: string; to: string; options: TransitionOptions };

export interface WorkflowCalls {
  "workflows.create": (args: {
    type: string;
    id?: string | undefined;
    /** The version that the module ships, and the one that the call asks for. */
    shipped: number;
    version?: number | undefined;
    data: Fields;
    actor?: string | undefined;
    roomId?: string | undefined;
    hasActions: boolean;
  }) => WorkflowInstance;
  "workflows.read": (args: Key) => Snapshot | undefined;
  /** Undefined when the revision is no longer the instance's. */
  "workflows.move": (args: Move) => WorkflowInstance | undefined;
  "workflows.refuse": (args: { type: string; from: string; to: string }) => void;
  "workflows.merge": (args: Key & { data: Fields; drop: string[] }) => WorkflowInstance | undefined;
  "workflows.delete": (args: Key) => boolean;
  "workflows.history": (args: Key & { limit?: number | undefined }) => WorkflowChange[];
  "workflows.list": (args: Query & { type: string }) => Page<WorkflowInstance>;
  "workflows.overview": (args: { type: string }) => Overview;
  "workflows.allows": (args: { role: unknown; userId: string; roomId: string }) => boolean;
  "workflows.addCard": (args: Key & { messageId: string; revision: string; look: string }) => void;
  /** Notes how a card is to look, and says whether that is a change. */
  "workflows.dressCard": (args: { messageId: string; look: string }) => boolean;
}
