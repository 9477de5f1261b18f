import type { JSX } from "preact";
import { useState } from "preact/hooks";
import type { Edge, TransitionExplanation } from "../../../../sdk/workflows/protocol.ts";
import { api } from "../../api.ts";
import { useAction } from "../../hooks.ts";
import { Ask } from "../../parts/ask.tsx";
import { Button, Card, Field, Notice } from "../../ui.tsx";

interface MovesProps {
  /** With `from`, a move is refused if someone else has moved the instance first. */
  subject: { module: string; type: string; id: string; from: string };
  edges: Edge[];
  explain: TransitionExplanation[] | null;
  onMoved(): Promise<void>;
}

export function Moves({ subject, edges, explain, onMoved }: MovesProps): JSX.Element {
  const action = useAction(onMoved);
  const [warnings, setWarnings] = useState<string[]>([]);
  async function move(to: string, bypass?: string): Promise<void> {
    const result = await api("workflows.transition", { ...subject, to, bypass });
    if (result.status !== "success") throw new Error(result.message);
    setWarnings(result.warnings);
  }
  return (
    <Card title="Transitions">
      <p class="subline">The panel acts as the bot's own account, so that is whom the guards judge.</p>
      <Notice>{action.error}</Notice>
      <Notice tone="warn">{warnings.length > 0 && `It was moved against advice. ${warnings.join(" ")}`}</Notice>
      {explain === null && <p class="empty">{subject.module} is not running, so its guards cannot be asked.</p>}
      {explain?.length === 0 && <p class="empty">No transition leads out of {subject.from}.</p>}
      <ul class="divided">
        {explain?.map(({ to, allowed, guards }) => {
          const edge = edges.find((each) => each.to === to);
          return (
            <li key={to} class="move">
              <div class="row">
                <Button disabled={!allowed} busy={action.busy} onClick={() => action.run(() => move(to))}>
                  {edge?.emoji} {edge?.label ?? to}
                </Button>
                <span class="muted">to {to}</span>
                {!allowed && (
                  <Ask
                    label="Bypass"
                    title={`Move it to ${to}, past its guards?`}
                    look="danger"
                    work={({ reason }) => move(to, reason)}
                    onDone={onMoved}
                  >
                    <Field label="Reason" hint="It is kept in the history.">
                      <input name="reason" required />
                    </Field>
                  </Ask>
                )}
              </div>
              {guards.map(({ guard, passed, reason }) => (
                <span key={guard} class="subline">
                  {passed ? `✓ ${guard} holds.` : `✗ ${guard}: ${reason ?? "It does not hold."}`}
                </span>
              ))}
            </li>
          );
        })}
      </ul>
    </Card>
  );
}
