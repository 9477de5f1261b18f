import type { JSX } from "preact";
import type { ApiUser, Plan } from "../../../../manage/types/keys.ts";
import { api } from "../../api.ts";
import { useQuery } from "../../hooks.ts";
import { Ask } from "../../parts/ask.tsx";
import { Badge, Card, Field, Loaded, Table } from "../../ui.tsx";
import { describeLimit, PlanFields, planFrom } from "./limits.tsx";

interface UserProps {
  user: ApiUser;
  plans: Plan[];
}

function limitUser(userId: string, values: Record<string, string>): Promise<ApiUser> {
  const { plan, override } = planFrom(values);
  return api("users.update", { userId, plan: plan || null, override });
}

export function Users(): JSX.Element {
  const users = useQuery("users.list", {}, 5000);
  const keys = useQuery("keys.list", {}, 5000).data ?? [];
  const plans = useQuery("plans.list", {}).data ?? [];
  async function add(values: Record<string, string>): Promise<void> {
    const userId = values.userId?.trim() ?? "";
    if (users.data?.some((user) => user.userId === userId)) throw new Error(`${userId} is in the list already.`);
    const isLimited = Boolean(values.plan || values.requests);
    if (!isLimited && !values.banned) throw new Error("Give the user a plan, a limit or a ban.");
    if (isLimited) await limitUser(userId, values);
    if (values.banned) await api("users.ban", { userId, banned: true });
  }
  const adding = (
    <Ask label="Add a user" title="Limit or ban a user" verb="Add" look="primary" work={add} onDone={users.refresh}>
      <Field label="Matrix user" hint="They need not have a key yet.">
        <input name="userId" required placeholder="@name:example.org" autocapitalize="off" />
      </Field>
      <PlanFields plans={plans} forUser />
      <label class="row">
        <input type="checkbox" name="banned" />
        Ban the user
      </label>
    </Ask>
  );
  return (
    <Card title="Users" actions={adding}>
      <p class="muted">A user's limit is counted over all of their keys together, beside each key's own.</p>
      <Loaded query={users}>
        {(list) => (
          <Table
            rows={list}
            keyOf={({ userId }) => userId}
            empty="Nobody has a key, a limit or a ban."
            columns={{
              User: ({ userId, banned }) => (
                <span class="row">
                  <strong class="breakable">{userId}</strong>
                  {banned && <Badge tone="bad">banned</Badge>}
                </span>
              ),
              Keys: (user) => keys.filter(({ userId, state }) => userId === user.userId && state !== "revoked").length,
              Requests: (user) => <UserLimit user={user} plans={plans} />,
              Actions: (user) => <UserActions user={user} plans={plans} onDone={users.refresh} />,
            }}
          />
        )}
      </Loaded>
    </Card>
  );
}

function UserLimit({ user: { plan, override }, plans }: UserProps): JSX.Element {
  const limit = override ?? plans.find(({ name }) => name === plan);
  if (!limit) return <span class="muted">Only each key's limit</span>;
  const own = plan === null ? "Their own limit" : `Their own limit, in place of the plan ${plan}`;
  return (
    <>
      {describeLimit(limit)}
      <span class="subline">{override ? own : `On the plan ${plan}`}</span>
    </>
  );
}

function UserActions({ user, plans, onDone }: UserProps & { onDone(): void }): JSX.Element {
  const { userId, banned } = user;
  return (
    <>
      <Ask
        label="Limit"
        title={`The rate limit of ${userId}`}
        verb="Save"
        work={(values) => limitUser(userId, values)}
        onDone={onDone}
      >
        <PlanFields plans={plans} of={user} forUser />
      </Ask>
      <Ask
        label={banned ? "Lift the ban" : "Ban"}
        title={banned ? `Lift the ban on ${userId}?` : `Ban ${userId}?`}
        work={() => api("users.ban", { userId, banned: !banned })}
        onDone={onDone}
      >
        <p>
          {banned
            ? "Their keys work again at once, except any that are banned themselves."
            : "All of their keys are refused, those made later too, until you lift the ban."}
        </p>
      </Ask>
    </>
  );
}
