import type { JSX } from "preact";
import { Page } from "../ui.tsx";

export function WorkflowsPage(): JSX.Element {
  return <Page title="Workflows" />;
}
