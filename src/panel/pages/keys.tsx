import type { JSX } from "preact";
import { Page } from "../ui.tsx";

export function KeysPage(): JSX.Element {
  return <Page title="Keys" />;
}
