import * as z from "zod";
import { durationSchema } from "../../base/duration.ts";
import { bulkyCalls, type HostCall, hostCall } from "../../sandbox/host-calls.ts";
import type { Collections } from "./collections/collections.ts";
import type { Values } from "./values.ts";

const LONGEST_MS = 100 * 365 * 24 * 60 * 60_000;

const text = z
  .string()
  .max(1024)
  .refine((key) => key.isWellFormed(), "holds half of a character");
const span = durationSchema.refine((ms) => ms > 0 && ms <= LONGEST_MS, "must be more than 0, and at most 100 years");
const keyed = z.object({ key: text });
const assignment = keyed.extend({ value: z.unknown().optional(), ttl: span.optional() });
const comparison = assignment.extend({ expected: z.unknown().optional(), keepsExpiry: z.boolean().optional() });
const rate = z.object({ counter: text, count: z.int().positive(), per: span });

/** `this.db`, and `rateLimit`. */
export function dataCalls(data: Values, loadCollections: () => Promise<Collections>): HostCall[] {
  let collections: Promise<Collections> | undefined;
  // These take turns under their module's lock anyway.
  const values = bulkyCalls({ atOnce: 1 }, [
    hostCall("db.get", keyed, ({ key }, { steps, caller }) => data.get(caller.key, key, { steps, name: "db.get" }), {
      isRead: true,
    }),
    hostCall(
      "db.list",
      z.object({ prefix: text }),
      ({ prefix }, { steps, caller }) => data.keys(caller.key, prefix, { steps, name: "db.list" }),
      { isRead: true },
    ),
    hostCall(
      "db.set",
      assignment,
      (given, { steps, caller }) => data.set(caller.key, given, { steps, name: "db.set" }),
      { target: ["key"] },
    ),
    hostCall(
      "db.compareAndSet",
      comparison,
      (given, { steps, caller }) =>
        data.compareAndSet(caller.key, given, given.expected, { steps, name: "db.compareAndSet" }),
      { target: ["key"] },
    ),
    hostCall("db.delete", keyed, ({ key }, { steps, caller }) =>
      data.delete(caller.key, key, { steps, name: "db.delete" }),
    ),
    hostCall(
      "db.increment",
      keyed.extend({ by: z.number() }),
      ({ key, by }, { steps, caller }) => data.increment(caller.key, key, by, { steps, name: "db.increment" }),
      { target: ["key"] },
    ),
  ]);
  return [
    ...values,
    hostCall(
      "db.collection",
      z.unknown(),
      async (request, { steps, caller }) => {
        collections ??= loadCollections();
        return (await collections).perform(caller.key, request, steps);
      },
      {
        bulky: { atOnce: 2 },
        isRead: ({ act }) => act === "find" || act === "count",
        target: ["name", "act", "filter", "projection", "sort", "skip", "limit", "many"],
      },
    ),
    hostCall(
      "rate.take",
      rate,
      (limit, { steps, caller }) => data.take(caller.key, limit.counter, limit, { steps, name: "rate.take" }),
      { target: ["counter"] },
    ),
  ];
}
