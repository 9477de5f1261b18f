export type { GuardRule, TransitionResult, WorkflowChange, WorkflowInstance } from "./protocol.ts";
export type { ActionContext, GuardContext } from "./types.ts";
export { type Workflow, workflow } from "./workflow.ts";
