/** A stored document. Its `_id` is made up when it is inserted without one. */
export type WithId<T> = T & { _id: string };

type Element<V> = V extends readonly (infer E)[] ? E : V;
type Dotted<V> = { [path: `${string}.${string}`]: V };
type Path<T> = (keyof WithId<T> & string) | `${keyof T & string}.${string}`;
type Holding<T, V> = { [K in keyof T]-?: unknown extends T[K] ? K : NonNullable<T[K]> extends V ? K : never }[keyof T];
type Each<E> = { $each: E[]; $position?: number; $slice?: number; $sort?: 1 | -1 | Record<string, 1 | -1> };

interface Operators<V> {
  $eq?: V | Element<V> | null;
  $ne?: V | Element<V> | null;
  $gt?: Element<V>;
  $gte?: Element<V>;
  $lt?: Element<V>;
  $lte?: Element<V>;
  $in?: readonly (Element<V> | null)[];
  $nin?: readonly (Element<V> | null)[];
  $all?: readonly Element<V>[];
  $exists?: boolean;
  $type?: "string" | "number" | "bool" | "array" | "object" | "null";
  $size?: number;
  $mod?: readonly [divisor: number, remainder: number];
  $not?: Operators<V>;
  $elemMatch?: Operators<Element<V>> | DocumentFilter<Element<V>>;
}

/**
 * Which documents are meant, as in MongoDB: `{ price: { $lt: 10 }, tags: "hot" }`. There is no `$regex` or `$where`.
 */
export type DocumentFilter<T> = {
  [K in keyof WithId<T>]?: WithId<T>[K] | Element<WithId<T>[K]> | Operators<WithId<T>[K]> | null;
} & Dotted<unknown> & { $and?: DocumentFilter<T>[]; $or?: DocumentFilter<T>[]; $nor?: DocumentFilter<T>[] };

/** How documents change, as in MongoDB: `{ $inc: { votes: 1 } }`. */
export interface DocumentUpdate<T> {
  $set?: Partial<T> & Dotted<unknown>;
  /** Only for the document that an upsert makes. */
  $setOnInsert?: Partial<WithId<T>> & Dotted<unknown>;
  $unset?: { [P in Path<T>]?: true | 1 | "" };
  $rename?: { [P in Path<T>]?: string };
  $min?: Partial<T> & Dotted<unknown>;
  $max?: Partial<T> & Dotted<unknown>;
  $inc?: { [K in Holding<T, number>]?: number } & Dotted<number>;
  $mul?: { [K in Holding<T, number>]?: number } & Dotted<number>;
  $push?: { [K in Holding<T, unknown[]>]?: Element<T[K]> | Each<Element<T[K]>> } & Dotted<unknown>;
  $addToSet?: { [K in Holding<T, unknown[]>]?: Element<T[K]> | { $each: Element<T[K]>[] } } & Dotted<unknown>;
  $pull?: { [K in Holding<T, unknown[]>]?: Element<T[K]> | Operators<T[K]>["$elemMatch"] } & Dotted<unknown>;
  $pullAll?: { [K in Holding<T, unknown[]>]?: T[K] } & Dotted<unknown[]>;
  $pop?: { [K in Holding<T, unknown[]>]?: 1 | -1 } & Dotted<1 | -1>;
}

/** What an update or a replacement did. */
export interface UpdateResult {
  matched: number;
  /** How many of the matched documents are now different. */
  modified: number;
  /** The `_id` of the document that an upsert made. */
  upsertedId?: string | undefined;
}

/** Which of the matches are wanted. */
export interface FindOptions<T> {
  /** 1 is ascending and -1 descending. Without it the order is not promised. */
  sort?: { [P in Path<T>]?: 1 | -1 };
  skip?: number;
  limit?: number;
}

type Projecting<T> = FindOptions<T> & {
  /** The fields to keep (1), or those to leave out (0). */
  projection: { [P in Path<T>]?: 0 | 1 | boolean };
};

export interface CollectionOptions<T> {
  /** All of the collection's indexes: others are dropped. Leave it out to keep those that it has. */
  indexes?: readonly (Path<T> | { field: Path<T>; unique?: boolean })[];
}

/** JSON documents that belong to the module. Every write is atomic, however many documents it changes. */
export interface Collection<T> {
  /** Resolves to the document's `_id`. */
  insertOne(document: T & { _id?: string }): Promise<string>;
  /** Inserts all of them or none, and resolves to their ids. */
  insertMany(documents: readonly (T & { _id?: string })[]): Promise<string[]>;
  /** Parts of the documents that match. */
  find(filter: DocumentFilter<T>, options: Projecting<T>): Promise<Partial<WithId<T>>[]>;
  /** The documents that match. */
  find(filter?: DocumentFilter<T>, options?: FindOptions<T>): Promise<WithId<T>[]>;
  /** Part of the first document that matches. */
  findOne(filter: DocumentFilter<T>, options: Projecting<T>): Promise<Partial<WithId<T>> | undefined>;
  /** The first document that matches. */
  findOne(filter?: DocumentFilter<T>, options?: FindOptions<T>): Promise<WithId<T> | undefined>;
  count(filter?: DocumentFilter<T>): Promise<number>;
  /** With `upsert`, no match makes a document from the filter's equalities and the update. */
  updateOne(
    filter: DocumentFilter<T>,
    update: DocumentUpdate<T>,
    options?: { upsert?: boolean },
  ): Promise<UpdateResult>;
  updateMany(
    filter: DocumentFilter<T>,
    update: DocumentUpdate<T>,
    options?: { upsert?: boolean },
  ): Promise<UpdateResult>;
  /** Replaces all but the `_id` of one document. */
  replaceOne(filter: DocumentFilter<T>, document: T, options?: { upsert?: boolean }): Promise<UpdateResult>;
  /** Resolves to whether there was a match. */
  deleteOne(filter: DocumentFilter<T>): Promise<boolean>;
  /** Resolves to how many were deleted. `{}` deletes all. */
  deleteMany(filter: DocumentFilter<T>): Promise<number>;
}
