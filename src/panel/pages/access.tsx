import type { JSX } from "preact";
import { Page } from "../ui.tsx";

export function AccessPage(): JSX.Element {
  return <Page title="Access" />;
}
