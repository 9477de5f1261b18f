import type { JSX } from "preact";
import { Button } from "../ui.tsx";

/** A line of an `items` list, with the button that removes it. */
export function Removable({ text, busy, onRemove }: { text: string; busy: boolean; onRemove(): void }): JSX.Element {
  return (
    <li>
      <span>{text}</span>
      <Button class="danger" aria-label={`Remove ${text}`} busy={busy} onClick={onRemove}>
        Remove
      </Button>
    </li>
  );
}
