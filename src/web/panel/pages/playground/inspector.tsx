import type { JSX } from "preact";
import type { PlaygroundState } from "../../../../manage/types/playground.ts";
import { LevelBadge } from "../../parts/values.tsx";
import { Badge, Card } from "../../ui.tsx";
import { WebhookSender } from "./webhooks.tsx";

/** What goes on behind the chat. */
export function Inspector({ state: { dialogs, logs, modules, webhooks } }: { state: PlaygroundState }): JSX.Element {
  const community = modules.filter(({ builtin }) => !builtin);
  return (
    <aside class="inspector" aria-label="Behind the chat">
      <Card title="Dialog state">
        {dialogs.length === 0 && <p class="muted">When a module asks a question, its state and data appear here.</p>}
        {dialogs.map(({ module, roomId, userId, state, data }) => (
          <div key={`${module} ${roomId} ${userId}`} class="entry">
            <p>
              <code>{state}</code>
            </p>
            <small class="muted">
              {module}, with {userId || "the whole room"}
            </small>
            <pre>{JSON.stringify(data ?? {}, null, 2)}</pre>
          </div>
        ))}
      </Card>
      <Card title="Modules">
        {community.length === 0 && <p class="muted">Only the built-in ones. Drop a file or a zip to add yours.</p>}
        <div class="tags">
          {community.map(({ name, state }) => (
            <Badge key={name} tone={state === "failed" ? "bad" : "plain"}>
              {state === "running" ? name : `${name}: ${state}`}
            </Badge>
          ))}
        </div>
        {community.map(({ name, problem }) => problem && <pre key={name}>{problem}</pre>)}
      </Card>
      <WebhookSender routes={webhooks} />
      <Card title="Logs">
        {logs.length === 0 && <p class="muted">What modules log appears here, and so do their errors.</p>}
        {logs.toReversed().map(({ id, at, level, module, text }) => (
          <div key={id} class="entry">
            <small class="muted">
              <LevelBadge level={level} /> {module} · {new Date(at).toLocaleTimeString()}
            </small>
            <p class="logged">{text}</p>
          </div>
        ))}
      </Card>
    </aside>
  );
}
