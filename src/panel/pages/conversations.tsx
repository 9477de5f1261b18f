import type { JSX } from "preact";
import { Page } from "../ui.tsx";

export function ConversationsPage(): JSX.Element {
  return <Page title="Conversations" />;
}
