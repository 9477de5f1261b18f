import * as z from "zod";
import { Refusal } from "../../base/errors.ts";
import { userId } from "../../config/schema.ts";
import type { Store } from "../../db/store.ts";
import { Audit } from "../../manage/audit.ts";
import { type Actor, type Operation, operation } from "../../manage/operation.ts";
import type { ApiKey } from "../../manage/types/keys.ts";
import { DEFAULT_PLAN, Keys, Plans } from "./keys.ts";
import { Users } from "./users.ts";

const nothing = z.object({});
const one = z.object({ id: z.string().max(64) });
const oneUser = z.object({ userId: userId.max(255) });
const planName = z.string().regex(/^[\w-]{1,64}$/, "must be one word of letters, digits, - and _");
const rateLimit = z.object({ requests: z.int().min(1).max(1_000_000), perSeconds: z.int().min(1).max(86_400) });
const limited = { plan: planName.optional(), override: rateLimit.nullable().optional() };
const ownersRead = { role: "owner", kind: "read" } as const;
const ownersWrite = { role: "owner", kind: "write" } as const;

/** Keys, their users, their plans and the audit log. They need the database and no bot. */
export function keyOperations(store: Store, isOwner: (userId: string) => boolean): Operation[] {
  const keys = new Keys(store);
  const plans = new Plans(store);
  const users = new Users(store);

  function keyWith(id: string): ApiKey {
    const key = keys.get(id);
    if (key) return key;
    throw new Refusal("not_found", "There is no key with that id.");
  }

  function liveKeyWith(id: string): ApiKey {
    const key = keyWith(id);
    if (key.state !== "revoked") return key;
    throw new Refusal("conflict", `The key ${id} is revoked for good; create another.`);
  }

  function knownPlan(name: string): string {
    if (plans.get(name)) return name;
    const known = plans.list().map((plan) => plan.name);
    throw new Refusal("not_found", `There is no plan ${name}. The plans are: ${known.join(", ")}.`);
  }

  // Only an owner's key gets this far. It must not get a token for another owner, which would keep working after its
  // own user lost the role; nor, if it must sign its requests, a token that need not.
  function requireWithinRights(actor: Actor, wanted: Pick<ApiKey, "userId" | "requireSignature">): void {
    if (actor.keyId === undefined) return;
    if (wanted.userId !== actor.userId && isOwner(wanted.userId))
      throw new Refusal("forbidden", "A key cannot get a token for another owner; use the panel or the command line.");
    if (keyWith(actor.keyId).requireSignature && !wanted.requireSignature)
      throw new Refusal("forbidden", "A key that must sign can get tokens only for keys that must sign too.");
  }

  return [
    operation("keys.list", { ...ownersRead, summary: "Every API key", input: nothing, run: () => keys.list() }),
    operation("keys.create", {
      ...ownersWrite,
      summary: "Makes a key with a user's role, and shows its token this once",
      input: z.object({
        name: z.string().regex(/^\P{Cc}{1,100}$/u, "must be one line of 1 to 100 characters"),
        userId: userId.max(255),
        requireSignature: z.boolean().default(false),
        ...limited,
      }),
      run({ plan = DEFAULT_PLAN, override = null, ...draft }, actor) {
        requireWithinRights(actor, draft);
        return keys.create({ ...draft, plan: knownPlan(plan), override });
      },
    }),
    operation("keys.update", {
      ...ownersWrite,
      summary: "Changes a key's plan or its own limit",
      input: one.extend(limited),
      run({ id, plan, override }) {
        const key = liveKeyWith(id);
        return keys.save({ ...key, plan: knownPlan(plan ?? key.plan), ...(override !== undefined && { override }) });
      },
    }),
    operation("keys.rotate", {
      ...ownersWrite,
      summary: "Gives a key a new token, and ends the old one",
      input: one,
      run({ id }, actor) {
        const key = liveKeyWith(id);
        requireWithinRights(actor, key);
        return keys.issue(key);
      },
    }),
    operation("keys.revoke", {
      ...ownersWrite,
      summary: "Ends a key for good",
      input: one,
      run: ({ id }) => keys.save({ ...keyWith(id), state: "revoked" }),
    }),
    operation("keys.ban", {
      ...ownersWrite,
      summary: "Bans a key, or lifts its ban",
      input: one.extend({ banned: z.boolean() }),
      run: ({ id, banned }) => keys.save({ ...liveKeyWith(id), state: banned ? "banned" : "active" }),
    }),
    operation("users.list", {
      ...ownersRead,
      summary: "The users of the API, with their limits and bans",
      input: nothing,
      run: () => users.list(),
    }),
    operation("users.update", {
      ...ownersWrite,
      summary: "Changes the plan or the limit that holds over all of a user's keys",
      input: oneUser.extend({ ...limited, plan: planName.nullable().optional() }),
      run: ({ userId, plan, override }) =>
        users.save({
          ...users.get(userId),
          ...(plan !== undefined && { plan: plan === null ? null : knownPlan(plan) }),
          ...(override !== undefined && { override }),
        }),
    }),
    operation("users.ban", {
      ...ownersWrite,
      summary: "Bans a user from the API, or lifts their ban",
      input: oneUser.extend({ banned: z.boolean() }),
      run: ({ userId, banned }) => users.save({ ...users.get(userId), banned }),
    }),
    operation("plans.list", { ...ownersRead, summary: "The rate plans", input: nothing, run: () => plans.list() }),
    operation("plans.set", {
      ...ownersWrite,
      summary: "Makes or changes a rate plan",
      input: rateLimit.extend({ name: planName }),
      run: (plan) => plans.set(plan),
    }),
    operation("plans.remove", {
      ...ownersWrite,
      summary: "Removes a rate plan that no key or user is on",
      input: z.object({ name: planName }),
      run({ name }) {
        if (name === DEFAULT_PLAN) throw new Refusal("conflict", "The default plan can be changed, but not removed.");
        const holder = keys.list().find(({ plan, state }) => plan === name && state !== "revoked");
        if (holder) throw new Refusal("conflict", `The key ${holder.id} is on this plan; give it another first.`);
        const user = users.list().find(({ plan }) => plan === name);
        if (user) throw new Refusal("conflict", `${user.userId} is on this plan; give them another, or none, first.`);
        plans.remove(knownPlan(name));
      },
    }),
    operation("audit.list", {
      ...ownersRead,
      summary: "A page of the audit log, newest first",
      input: z.object({
        after: z
          .string()
          .regex(/^\d{1,15}$/, "must be the next of an earlier page")
          .optional(),
        limit: z.int().min(1).max(500).default(50),
      }),
      run: (paging, { via }) => new Audit(store).list(paging, { isOperator: via !== "api" }),
    }),
  ];
}
