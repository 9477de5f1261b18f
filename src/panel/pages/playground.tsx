import type { JSX } from "preact";
import { Page } from "../ui.tsx";

export function PlaygroundPage(): JSX.Element {
  return <Page title="Playground" />;
}
