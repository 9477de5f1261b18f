import "./workflows/workflows.css";
import type { JSX } from "preact";
import type { WorkflowInfo } from "../../../sdk/operations/workflows.ts";
import { link, useQuery } from "../hooks.ts";
import { useRooms } from "../parts/choices.tsx";
import { Tabs } from "../parts/tabs.tsx";
import { Card, Loaded, Page } from "../ui.tsx";
import type { PageProps } from "./props.ts";
import { Instance } from "./workflows/instance.tsx";
import { Overview } from "./workflows/overview.tsx";

export function WorkflowsPage({ path }: PageProps): JSX.Element {
  const workflows = useQuery("workflows.list", {}, 4000);
  return (
    <Page title="Workflows" lead="Tickets, orders and approvals: where each one is, and where it may go.">
      <Loaded query={workflows}>
        {(all) =>
          all.length > 0 ? (
            <Chosen all={all} path={path} />
          ) : (
            <Card>
              <p class="empty">
                No module has a workflow. The Helpdesk example has one: install it from the{" "}
                <a href={link("gallery")}>gallery</a>.
              </p>
            </Card>
          )
        }
      </Loaded>
    </Page>
  );
}

function Chosen({ all, path: [module, type, id] }: { all: WorkflowInfo[]; path: string[] }): JSX.Element {
  const rooms = useRooms();
  const workflow = module === undefined ? all[0] : all.find((each) => each.module === module && each.type === type);
  const tabs = all.map((each) => ({
    title: `${each.module} · ${each.type}`,
    href: link("workflows", each.module, each.type),
    isCurrent: each === workflow,
  }));
  return (
    <>
      <Tabs label="Workflows" tabs={tabs} />
      {!workflow ? (
        <p class="empty">That workflow is not here. Choose one above.</p>
      ) : id === undefined ? (
        <Overview key={link(workflow.module, workflow.type)} workflow={workflow} rooms={rooms} />
      ) : (
        <Instance key={link(workflow.module, workflow.type, id)} workflow={workflow} id={id} rooms={rooms} />
      )}
    </>
  );
}
