import type { Text } from "../html.ts";
import type { Mx } from "../mx-types.ts";
import type { Schema } from "../schema.ts";
import type { MessageOptions, Reply } from "../types.ts";
import type { Definition, Fields, GuardRule, Status, WorkflowChange, WorkflowInstance } from "./protocol.ts";

/** A transition that is being decided. */
export interface GuardContext<State extends string = string, Data = Fields> {
  readonly instance: WorkflowInstance<State, Data>;
  /** The instance's data, before the transition. */
  readonly data: Data;
  readonly to: State;
  /** Null when no user is behind it, as with a timeout. */
  readonly actor: string | null;
  readonly metadata: Fields;
}

/** A transition that has been made, and the instance as that left it. */
export interface ActionContext<State extends string = string, Data = Fields> extends WorkflowChange<State> {
  readonly instance: WorkflowInstance<State, Data>;
  readonly data: Data;
  readonly mx: Mx;
  /** Writes to the instance's room and thread. */
  say(text: Text, options?: MessageOptions): Promise<string>;
}

/** Only `true` passes. A string is the reason for refusing. */
export type GuardFunction<State extends string, Data> = (
  ctx: GuardContext<State, Data>,
) => boolean | string | Promise<boolean | string>;

export interface StateOptions<State extends string, Data> {
  /** Moves on after seconds, or a duration such as `"2h30m"`, in this state. No guard is asked. */
  timeout?: { after: number | string; to: State };
  /** Data that is stored together with a transition into this state. It must change nothing itself. */
  set?: (ctx: GuardContext<State, Data>) => Partial<Data>;
  /** Runs once the instance has come into this state. Text that it returns goes to the instance's room. */
  enter?: (ctx: ActionContext<State, Data>) => Reply;
  /** Runs once the instance has left this state, before the next one's `enter`. */
  exit?: (ctx: ActionContext<State, Data>) => Reply;
}

export interface EdgeOptions<State extends string, Guard extends string> {
  /** `"*"` is every other state. */
  from: State | readonly State[] | "*";
  to: State;
  /** All must pass. */
  guards?: readonly Guard[];
  /** Its button on a card. The default is the name of `to`. */
  emoji?: string;
  label?: string;
}

/** What `workflow` takes. */
export interface WorkflowOptions<State extends string = string, Data = Fields, Guard extends string = string> {
  /** The default is 1. */
  version?: number;
  /** A `"published"` version can never change. The default is `"draft"`. */
  status?: Status;
  /**
   * Whether a failed guard refuses (`"strict"`, the default) or warns (`"advisory"`), or none is asked (`"liberal"`).
   */
  mode?: Definition["mode"];
  /** A zod object that types and checks each instance's data. */
  data?: Schema<Data>;
  states: readonly State[] | { readonly [Name in State]: StateOptions<NoInfer<State>, NoInfer<Data>> };
  initial: NoInfer<State>;
  transitions: readonly EdgeOptions<NoInfer<State>, NoInfer<Guard>>[];
  guards?: { readonly [Name in Guard]: GuardRule | GuardFunction<NoInfer<State>, NoInfer<Data>> };
  /** The text of an instance's card. */
  card?: (instance: WorkflowInstance<NoInfer<State>, NoInfer<Data>>) => Text | Promise<Text>;
  /** Who may press a card's buttons, before the guards judge them. The default is everyone. */
  allowedSenders?: string | readonly string[];
}

/** A workflow as the running module has it: its name, and its code. */
export interface Machine {
  type: string;
  version: number;
  options: WorkflowOptions;
  states: Map<string, StateOptions<string, Fields>>;
}
