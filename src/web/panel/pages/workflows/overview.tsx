import type { JSX } from "preact";
import { useState } from "preact/hooks";
import type { WorkflowInfo } from "../../../../sdk/operations/workflows.ts";
import { link, useQuery } from "../../hooks.ts";
import { nameOfRoom, type Room } from "../../parts/choices.tsx";
import { PAGE_SIZE, Pager, useTrail } from "../../parts/pager.tsx";
import { Moment } from "../../parts/values.tsx";
import { Badge, Card, Loaded, Table } from "../../ui.tsx";
import { Diagram } from "./diagram.tsx";

interface OverviewProps {
  workflow: WorkflowInfo;
  rooms: Room[];
}

const sum = (counts: Iterable<number>): number => [...counts].reduce((total, count) => total + count, 0);

export function Overview({ workflow, rooms }: OverviewProps): JSX.Element {
  const [version, setVersion] = useState(workflow.version);
  const [state, setState] = useState<string>();
  const shown = workflow.versions.find((each) => each.version === version);
  if (!shown) return <p class="empty">Its definition is stored once {workflow.module} has loaded.</p>;
  const { definition, status } = shown;
  const counts = new Map(Object.entries(shown.instances));
  const choice = (
    <>
      <Badge tone={status === "published" ? "good" : "warn"}>{status}</Badge>
      <Badge>{definition.mode}</Badge>
      <select
        aria-label="Version"
        value={version}
        onChange={(event) => {
          setVersion(Number(event.currentTarget.value));
          setState(undefined);
        }}
      >
        {workflow.versions.map((each) => (
          <option key={each.version} value={each.version}>
            Version {each.version}
            {each.version === workflow.version ? " (shipped)" : ` (${sum(Object.values(each.instances))} in it)`}
          </option>
        ))}
      </select>
    </>
  );
  return (
    <>
      <Card title="States" actions={choice}>
        <Diagram definition={definition} counts={counts} current={state} />
      </Card>
      <Card title="Instances">
        <div class="row state-filter">
          {[undefined, ...definition.states.map(({ name }) => name)].map((name) => (
            <button key={name ?? ""} type="button" aria-pressed={name === state} onClick={() => setState(name)}>
              {name ?? "All"}{" "}
              <span class="muted">{name === undefined ? sum(counts.values()) : (counts.get(name) ?? 0)}</span>
            </button>
          ))}
        </div>
        <Instances key={`${version} ${state}`} workflow={workflow} rooms={rooms} version={version} state={state} />
      </Card>
      <Card
        title="Transitions so far"
        actions={
          <span class="muted">
            {workflow.counts.succeeded} made, {workflow.counts.failed} refused
          </span>
        }
      >
        <Table
          rows={workflow.counts.transitions}
          keyOf={({ from, to }) => JSON.stringify([from, to])}
          empty="No instance has moved yet."
          columns={{
            Transition: ({ from, to }) => `${from} → ${to || "an unknown state"}`,
            Made: ({ succeeded }) => succeeded.toLocaleString(),
            Refused: ({ failed }) => failed.toLocaleString(),
          }}
        />
      </Card>
    </>
  );
}

function Instances({
  workflow: { module, type },
  rooms,
  version,
  state,
}: OverviewProps & { version: number; state: string | undefined }): JSX.Element {
  const trail = useTrail<number>();
  const offset = trail.cursor ?? 0;
  const page = useQuery(
    "workflows.instances",
    { module, type, version, state, first: "newest", offset, limit: PAGE_SIZE },
    4000,
  );
  return (
    <Loaded query={page}>
      {({ items, total }) => (
        <>
          <Table
            rows={items}
            keyOf={({ id }) => id}
            empty={state ? `None is in the state ${state}.` : `None yet. They appear here as ${module} makes them.`}
            columns={{
              Instance: ({ id, data }) => (
                <>
                  <a class="clipped" href={link("workflows", module, type, id)} title={id}>
                    {id}
                  </a>
                  <span class="subline clipped">
                    {Object.values(data)
                      .filter((value) => typeof value === "string")
                      .join(" · ")}
                  </span>
                </>
              ),
              State: (instance) => <Badge>{instance.state}</Badge>,
              Room: ({ roomId }) => <span class="breakable">{roomId ? nameOfRoom(rooms, roomId) : "none"}</span>,
              "Made by": ({ createdBy }) => <span class="breakable">{createdBy ?? module}</span>,
              "Last moved": ({ enteredAt }) => <Moment at={enteredAt} />,
              "Times out": ({ timeoutAt }) => <Moment at={timeoutAt} />,
            }}
          />
          <Pager trail={trail} next={offset + PAGE_SIZE < total ? offset + PAGE_SIZE : null} />
        </>
      )}
    </Loaded>
  );
}
