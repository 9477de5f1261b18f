export type { Collection, DocumentFilter, DocumentUpdate, UpdateResult, WithId } from "./documents.ts";
export { rateLimit } from "./rate-limit.ts";
