export type StatusOperations = object;
