import type { JSX } from "preact";
import { Page } from "../ui.tsx";

export function SetupPage(): JSX.Element {
  return <Page title="Setup" />;
}
