export type RepositoryOperations = object;
