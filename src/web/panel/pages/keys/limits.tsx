import type { JSX } from "preact";
import { useState } from "preact/hooks";
import type { ApiUser, Plan, RateLimit } from "../../../../manage/types/keys.ts";
import { Field } from "../../ui.tsx";

const PERIODS: Record<number, string> = { 1: "second", 60: "minute", 3600: "hour", 86400: "day" };

export function describeLimit({ requests, perSeconds }: RateLimit): string {
  return `${requests.toLocaleString()} per ${PERIODS[perSeconds] ?? `${perSeconds} seconds`}`;
}

/** Reads what `LimitFields` holds. */
export function limitFrom({ requests, perSeconds }: Record<string, string>): RateLimit {
  return { requests: Number(requests), perSeconds: Number(perSeconds) };
}

/** Reads what `PlanFields` holds. */
export function planFrom(values: Record<string, string>): { plan: string | undefined; override: RateLimit | null } {
  return { plan: values.plan, override: values.requests ? limitFrom(values) : null };
}

export function LimitFields({ limit }: { limit?: RateLimit | null | undefined }): JSX.Element {
  return (
    <div class="form inline">
      <Field label="Requests">
        <input name="requests" type="number" min="1" required defaultValue={String(limit?.requests ?? "")} />
      </Field>
      <Field label="In this many seconds">
        <input name="perSeconds" type="number" min="1" required defaultValue={String(limit?.perSeconds ?? 60)} />
      </Field>
    </div>
  );
}

interface PlanFieldsProps {
  plans: Plan[];
  of?: Pick<ApiUser, "plan" | "override">;
  /** A user, unlike a key, may be on no plan. */
  forUser?: boolean;
}

export function PlanFields({ plans, of: holder, forUser }: PlanFieldsProps): JSX.Element {
  const [plan, setPlan] = useState(holder?.plan ?? (forUser ? "" : "default"));
  const [hasOwn, setHasOwn] = useState(Boolean(holder?.override));
  return (
    <>
      <Field label="Rate plan">
        <select name="plan" value={plan} onChange={(event) => setPlan(event.currentTarget.value)}>
          {forUser && <option value="">None</option>}
          {plans.map((each) => (
            <option key={each.name} value={each.name}>
              {each.name}: {describeLimit(each)}
            </option>
          ))}
        </select>
      </Field>
      <label class="row">
        <input type="checkbox" checked={hasOwn} onChange={() => setHasOwn(!hasOwn)} />
        {forUser ? "Give them a limit of their own" : "Give it a limit of its own"}
      </label>
      {hasOwn && <LimitFields limit={holder?.override} />}
    </>
  );
}
