import type { JSX } from "preact";
import { link } from "../hooks.ts";
import { Tabs } from "../parts/tabs.tsx";
import { Page } from "../ui.tsx";
import { Audit } from "./keys/audit.tsx";
import { Keys } from "./keys/list.tsx";
import { Plans } from "./keys/plans.tsx";
import { Users } from "./keys/users.tsx";
import type { PageProps } from "./props.ts";

export function KeysPage({ path: [section], setup }: PageProps): JSX.Element {
  const owners = setup.data?.owners;
  const keys = { id: "list", title: "Keys", view: <Keys owner={owners?.fixed[0] ?? owners?.added[0]} /> };
  const sections = [
    keys,
    { id: "users", title: "Users", view: <Users /> },
    { id: "plans", title: "Rate plans", view: <Plans /> },
    { id: "audit", title: "Audit log", view: <Audit /> },
  ];
  const current = sections.find(({ id }) => id === section) ?? keys;
  return (
    <Page title="API keys" lead="What may call the HTTP API, how often, and who has done what.">
      <Tabs
        label="Sections"
        tabs={sections.map(({ id, title }) => ({ title, href: link("keys", id), isCurrent: id === current.id }))}
      />
      {current.view}
    </Page>
  );
}
