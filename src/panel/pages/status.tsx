import type { JSX } from "preact";
import { Page } from "../ui.tsx";

export function StatusPage(): JSX.Element {
  return <Page title="Status" />;
}
