import type { JSX } from "preact";
import { useState } from "preact/hooks";
import type { WebhookRoute } from "../../../../sdk/operations/webhooks.ts";
import { api } from "../../api.ts";
import { Ask } from "../../parts/ask.tsx";
import { Card, Field } from "../../ui.tsx";

/** Lets the owner play a webhook's sender. Nothing while no module has one. */
export function WebhookSender({ routes }: { routes: WebhookRoute[] }): JSX.Element | null {
  if (routes.length === 0) return null;
  return (
    <Card title="Webhooks">
      {routes.map((route) => (
        <Route key={route.path} route={route} />
      ))}
    </Card>
  );
}

function Route({ route: { module, name, method, path, id } }: { route: WebhookRoute }): JSX.Element {
  const [response, setResponse] = useState<string>();
  async function send({ body = "", headers: lines = "" }: Record<string, string>): Promise<void> {
    const pairs = [...lines.matchAll(/^\s*([^:\s]+)\s*:(.*)$/gm)];
    const headers = Object.fromEntries(pairs.map(([, header = "", value = ""]) => [header, value.trim()]));
    const { status, text } = await api("playground.webhook", { module, name, body, headers });
    setResponse(`${status} ${text}`);
  }
  return (
    <div class="entry">
      <p>
        <code>{`${method} ${path}`}</code> {id && <small class="muted">{id}</small>}
      </p>
      <Ask label="Send a request" title={`A request to ${name}`} verb="Send" work={send} onDone={() => {}}>
        <Field label={method === "GET" ? "Query" : "Body"} hint="The playground needs no secret.">
          <textarea name="body" rows={6} />
        </Field>
        <Field label="Headers" hint="One to a line, such as X-GitHub-Event: push">
          <textarea name="headers" rows={2} />
        </Field>
      </Ask>
      {response && <pre>{response}</pre>}
    </div>
  );
}
