export type LanguageOperations = object;
