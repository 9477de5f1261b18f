export type WorkflowOperations = object;
