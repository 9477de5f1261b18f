import type { JSX } from "preact";
import { Page } from "../ui.tsx";

export function LogsPage(): JSX.Element {
  return <Page title="Logs" />;
}
