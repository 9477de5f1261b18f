import type { JSX } from "preact";
import type { WorkflowInfo } from "../../../../sdk/operations/workflows.ts";
import { edgesFrom } from "../../../../sdk/workflows/graph.ts";
import type { WorkflowChange } from "../../../../sdk/workflows/protocol.ts";
import { formatTime } from "../../format.ts";
import { link, useQuery } from "../../hooks.ts";
import { nameOfRoom, type Room } from "../../parts/choices.tsx";
import { Fields, Moment } from "../../parts/values.tsx";
import { Badge, Card, Loaded, Table } from "../../ui.tsx";
import { Diagram } from "./diagram.tsx";
import { Moves } from "./moves.tsx";

export function Instance({ workflow, id, rooms }: { workflow: WorkflowInfo; id: string; rooms: Room[] }): JSX.Element {
  const { module, type, versions } = workflow;
  const query = useQuery("workflows.get", { module, type, id }, 5000);
  return (
    <>
      <p class="breakable">
        <a href={link("workflows", module, type)}>All instances</a> <span class="muted">/</span> {id}
      </p>
      <Loaded query={query}>
        {({ instance: { state, version, data, roomId, timeoutAt }, history, explain }) => {
          const definition = versions.find((each) => each.version === version)?.definition;
          const facts = (
            <span class="muted breakable">
              Version {version}
              {roomId && ` · in ${nameOfRoom(rooms, roomId)}`}
              {timeoutAt !== null && (
                <>
                  {" "}
                  · times out <Moment at={timeoutAt} />
                </>
              )}
            </span>
          );
          return (
            <>
              <Card title={`Now ${state}`} actions={facts}>
                {definition && <Diagram definition={definition} current={state} />}
              </Card>
              <div class="columns">
                <Moves
                  subject={{ module, type, id, from: state }}
                  edges={definition ? edgesFrom(definition, state) : []}
                  explain={explain}
                  onMoved={query.refresh}
                />
                <Card title="Data">
                  <Fields of={data} />
                </Card>
              </div>
              <History changes={history} />
            </>
          );
        }}
      </Loaded>
    </>
  );
}

function History({ changes }: { changes: WorkflowChange[] }): JSX.Element {
  return (
    <Card title="History">
      <Table
        rows={changes.toReversed()}
        keyOf={(change) => changes.indexOf(change)}
        empty="It has no history."
        columns={{
          When: ({ at }) => <time>{formatTime(at)}</time>,
          Change: ({ from, to, cause, bypass, warnings, metadata }) => (
            <>
              {from === null ? `Made, as ${to}` : `${from} → ${to}`}{" "}
              {(cause === "timeout" || cause === "migration") && <Badge>{cause}</Badge>}
              {bypass && <span class="subline">Past the guards: {bypass}</span>}
              {warnings.length > 0 && <span class="subline">Against advice: {warnings.join(" ")}</span>}
              {Object.keys(metadata).length > 0 && <Fields of={metadata} />}
            </>
          ),
          By: ({ actor }) => <span class="breakable">{actor ?? "the bot"}</span>,
        }}
      />
    </Card>
  );
}
