import type { JSX } from "preact";
import { useState } from "preact/hooks";
import { useQuery } from "../../hooks.ts";
import { Badge, Card, Field, Form, Loaded } from "../../ui.tsx";

const PAGE_SIZE = 15;

export function StoredData({ module }: { module: string }): JSX.Element {
  const [prefix, setPrefix] = useState("");
  // Where each page after the first began, so that one can go back.
  const [trail, setTrail] = useState<string[]>([]);
  const page = useQuery("data.list", { module, prefix, after: trail.at(-1), limit: PAGE_SIZE }, 10_000);
  const next = page.data?.next;
  function filter({ start = "" }: Record<string, string>): void {
    setPrefix(start);
    setTrail([]);
  }
  const isLong = Boolean(next) || trail.length > 0;
  return (
    <Card title="Stored data">
      {(isLong || prefix) && (
        <Form inline onSubmit={filter}>
          <Field label="Keys that start with">
            <input name="start" type="search" />
          </Field>
          <button type="submit">Filter</button>
        </Form>
      )}
      <Loaded query={page}>
        {({ items, collections }) => (
          <>
            {items.length + collections.length === 0 && (
              <p class="muted">{prefix ? "No key starts with that." : "It has stored nothing yet."}</p>
            )}
            {items.length + collections.length > 0 && (
              <ul class="items">
                {collections.map(({ name, count }) => (
                  <li key={`collection ${name}`}>
                    <b>{name}</b>
                    <Badge>a collection of {count}</Badge>
                  </li>
                ))}
                {items.map(({ key, json, isCut }) => (
                  <li key={key}>
                    <div class="field">
                      <span>{key}</span>
                      <pre class="stored">{isCut ? `${json}…` : json}</pre>
                    </div>
                  </li>
                ))}
              </ul>
            )}
          </>
        )}
      </Loaded>
      {isLong && (
        <div class="row">
          <button type="button" disabled={trail.length === 0} onClick={() => setTrail(trail.slice(0, -1))}>
            Previous
          </button>
          <button type="button" disabled={!next} onClick={() => next && setTrail([...trail, next])}>
            Next
          </button>
        </div>
      )}
    </Card>
  );
}
