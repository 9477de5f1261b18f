export type AccessOperations = object;
