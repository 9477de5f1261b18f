import type { JSX } from "preact";
import { useState } from "preact/hooks";
import type { ApiKey, RateLimit } from "../../../../manage/types/keys.ts";
import { Field } from "../../ui.tsx";

export type Plan = RateLimit & { name: string };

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

export function PlanFields({ plans, of: key }: { plans: Plan[]; of?: ApiKey }): JSX.Element {
  const [plan, setPlan] = useState(key?.plan ?? "default");
  const [hasOwn, setHasOwn] = useState(Boolean(key?.override));
  return (
    <>
      <Field label="Rate plan">
        <select name="plan" value={plan} onChange={(event) => setPlan(event.currentTarget.value)}>
          {plans.map((each) => (
            <option key={each.name} value={each.name}>
              {each.name}: {describeLimit(each)}
            </option>
          ))}
        </select>
      </Field>
      <label class="row">
        <input type="checkbox" checked={hasOwn} onChange={() => setHasOwn(!hasOwn)} />
        Give it a limit of its own
      </label>
      {hasOwn && <LimitFields limit={key?.override} />}
    </>
  );
}
