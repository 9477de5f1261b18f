import "./keys.css";
import type { JSX } from "preact";
import { useState } from "preact/hooks";
import type { ApiKey, IssuedKey, Plan } from "../../../../manage/types/keys.ts";
import { api } from "../../api.ts";
import { useQuery } from "../../hooks.ts";
import { Ask } from "../../parts/ask.tsx";
import { Moment } from "../../parts/values.tsx";
import { Badge, Card, Field, Loaded, type Tone } from "../../ui.tsx";
import { Issued } from "./issued.tsx";
import { describeLimit, PlanFields, planFrom } from "./limits.tsx";

interface KeyProps {
  apiKey: ApiKey;
  plans: Plan[];
  onIssued(issued: IssuedKey): void;
  onDone(): void;
}

const TONES: Record<ApiKey["state"], Tone> = { active: "good", banned: "bad", revoked: "plain" };

export function Keys({ owner }: { owner: string | undefined }): JSX.Element {
  const keys = useQuery("keys.list", {}, 5000);
  const plans = useQuery("plans.list", {}).data ?? [];
  const [issued, setIssued] = useState<IssuedKey>();
  async function create(values: Record<string, string>): Promise<void> {
    const { name = "", userId = "", signed } = values;
    const key = { name: name.trim(), userId: userId.trim(), requireSignature: signed !== undefined };
    setIssued(await api("keys.create", { ...key, ...planFrom(values) }));
  }
  const creating = (
    <Ask
      label="Create a key"
      title="Create an API key"
      verb="Create"
      look="primary"
      work={create}
      onDone={keys.refresh}
    >
      <Field label="Name" hint="What will use it.">
        <input name="name" required placeholder="Monitoring" />
      </Field>
      <Field label="Matrix user" hint="The key may do what this user may, and no more.">
        <input name="userId" required defaultValue={owner ?? ""} placeholder="@name:example.org" autocapitalize="off" />
      </Field>
      <PlanFields plans={plans} />
      <label class="row">
        <input type="checkbox" name="signed" />
        Require signed requests
      </label>
    </Ask>
  );
  return (
    <Card title="Keys" actions={creating}>
      <Loaded query={keys}>
        {(list) =>
          list.length === 0 ? (
            <p class="empty">No keys yet. A script needs one to call the API, and Prometheus to read the metrics.</p>
          ) : (
            <ul class="divided">
              {list.map((key) => (
                <Key key={key.id} apiKey={key} plans={plans} onIssued={setIssued} onDone={keys.refresh} />
              ))}
            </ul>
          )
        }
      </Loaded>
      {issued && <Issued issued={issued} onClose={() => setIssued(undefined)} />}
    </Card>
  );
}

function Key(props: KeyProps): JSX.Element {
  const { id, name, state, userId, plan, override, requireSignature, createdAt, lastSeenAt, lastClient } = props.apiKey;
  const isStopped = props.apiKey.isUserBanned && state !== "revoked";
  const limit = override ?? props.plans.find((each) => each.name === plan);
  return (
    <li class="key-line">
      <div class="card-head">
        <div class="row">
          <strong class="breakable">{name}</strong>
          <code>{id}</code>
          {!(isStopped && state === "active") && <Badge tone={TONES[state]}>{state}</Badge>}
          {isStopped && <Badge tone="bad">user banned</Badge>}
          {requireSignature && <Badge>signed</Badge>}
        </div>
        {state !== "revoked" && <KeyActions {...props} />}
      </div>
      <div class="breakable">
        {userId}
        <span class="subline">
          Made <Moment at={createdAt} />
        </span>
      </div>
      <div>
        {limit && describeLimit(limit)}
        <span class="subline">{override ? `Its own limit, in place of the plan ${plan}` : `On the plan ${plan}`}</span>
      </div>
      <div>
        {lastSeenAt === null ? (
          "Never used"
        ) : (
          <>
            Last seen <Moment at={lastSeenAt} />
          </>
        )}
        <span class="subline">{lastClient}</span>
      </div>
    </li>
  );
}

function KeyActions({ apiKey, plans, onIssued, onDone }: KeyProps): JSX.Element {
  const { id, name } = apiKey;
  const isBanned = apiKey.state === "banned";
  return (
    <div class="row">
      <Ask
        label="Limit"
        title={`The rate limit of ${name}`}
        verb="Save"
        work={(values) => api("keys.update", { id, ...planFrom(values) })}
        onDone={onDone}
      >
        <PlanFields plans={plans} of={apiKey} />
      </Ask>
      {!isBanned && (
        <Ask
          label="Rotate"
          title={`Rotate ${name}?`}
          work={() => api("keys.rotate", { id }).then(onIssued)}
          onDone={onDone}
        >
          <p>You get a new token, and the old one stops working at once.</p>
        </Ask>
      )}
      <Ask
        label={isBanned ? "Lift the ban" : "Ban"}
        title={isBanned ? `Lift the ban on ${name}?` : `Ban ${name}?`}
        work={() => api("keys.ban", { id, banned: !isBanned })}
        onDone={onDone}
      >
        <p>
          {isBanned
            ? "Its token works again at once, unless its user is banned."
            : "Its requests are refused until you lift the ban."}
        </p>
      </Ask>
      <Ask
        label="Revoke"
        title={`Revoke ${name}?`}
        look="danger"
        work={() => api("keys.revoke", { id })}
        onDone={onDone}
      >
        <p>It stops working at once. This cannot be undone.</p>
      </Ask>
    </div>
  );
}
