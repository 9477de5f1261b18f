export type WorkflowCalls = Record<never, never>;
