import type { JSX } from "preact";
import { Page } from "../ui.tsx";

export function ModulesPage(): JSX.Element {
  return <Page title="Modules" />;
}
