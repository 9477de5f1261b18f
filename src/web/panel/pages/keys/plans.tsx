import type { JSX } from "preact";
import { api } from "../../api.ts";
import { useQuery } from "../../hooks.ts";
import { Ask } from "../../parts/ask.tsx";
import { Card, Field, Loaded, Table } from "../../ui.tsx";
import { describeLimit, LimitFields, limitFrom } from "./limits.tsx";

export function Plans(): JSX.Element {
  const plans = useQuery("plans.list", {});
  const keys = useQuery("keys.list", {}).data ?? [];
  const users = useQuery("users.list", {}).data ?? [];
  async function add(values: Record<string, string>): Promise<void> {
    const name = values.name?.trim() ?? "";
    if (plans.data?.some((plan) => plan.name === name))
      throw new Error(`There is a plan ${name}; edit it, or choose another name.`);
    await api("plans.set", { name, ...limitFrom(values) });
  }
  const adding = (
    <Ask label="Add a plan" title="Add a rate plan" verb="Add" look="primary" work={add} onDone={plans.refresh}>
      <Field label="Name">
        <input name="name" required autocapitalize="off" />
      </Field>
      <LimitFields />
    </Ask>
  );
  return (
    <Card title="Rate plans" actions={adding}>
      <Loaded query={plans}>
        {(list) => (
          <Table
            rows={list}
            keyOf={({ name }) => name}
            empty="There are no plans."
            columns={{
              Plan: ({ name }) => <strong>{name}</strong>,
              Requests: describeLimit,
              Keys: ({ name }) => keys.filter(({ plan, state }) => plan === name && state !== "revoked").length,
              Users: ({ name }) => users.filter(({ plan }) => plan === name).length,
              Actions: ({ name, ...limit }) => (
                <>
                  <Ask
                    label="Edit"
                    title={`Edit the plan ${name}`}
                    verb="Save"
                    work={(values) => api("plans.set", { name, ...limitFrom(values) })}
                    onDone={plans.refresh}
                  >
                    <LimitFields limit={limit} />
                  </Ask>
                  {name !== "default" && (
                    <Ask
                      label="Remove"
                      title={`Remove the plan ${name}?`}
                      look="danger"
                      work={() => api("plans.remove", { name })}
                      onDone={plans.refresh}
                    >
                      <p>A plan can be removed only when no key or user is on it.</p>
                    </Ask>
                  )}
                </>
              ),
            }}
          />
        )}
      </Loaded>
    </Card>
  );
}
