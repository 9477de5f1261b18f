import type { JSX } from "preact";
import { useState } from "preact/hooks";
import { useQuery } from "../../hooks.ts";
import { PAGE_SIZE, Pager, useTrail } from "../../parts/pager.tsx";
import { Card, Field, Form, Loaded } from "../../ui.tsx";

export function StoredData({ module }: { module: string }): JSX.Element {
  const [collection, setCollection] = useState("");
  const collections = useQuery("data.list", { module, limit: 1 }).data?.collections ?? [];
  const picker = collections.length > 0 && (
    <select aria-label="Collection" value={collection} onChange={(event) => setCollection(event.currentTarget.value)}>
      <option value="">Keys and values</option>
      {collections.map(({ name, count }) => (
        <option key={name} value={name}>
          {name} ({count})
        </option>
      ))}
    </select>
  );
  return (
    <Card title="Stored data" actions={picker}>
      <Entries key={collection} module={module} collection={collection || undefined} />
    </Card>
  );
}

function Entries({ module, collection }: { module: string; collection: string | undefined }): JSX.Element {
  const [prefix, setPrefix] = useState<string>();
  const trail = useTrail<string>();
  const page = useQuery("data.list", { module, collection, prefix, after: trail.cursor, limit: PAGE_SIZE }, 5000);
  const next = page.data?.next ?? null;
  function filter({ start }: Record<string, string>): void {
    setPrefix(start || undefined);
    trail.setPassed([]);
  }
  return (
    <>
      {(next ?? trail.cursor ?? prefix) !== undefined && (
        <Form inline onSubmit={filter}>
          <Field label="Keys that start with">
            <input name="start" type="search" />
          </Field>
          <button type="submit">Filter</button>
        </Form>
      )}
      <Loaded query={page}>
        {({ items }) =>
          items.length === 0 ? (
            <p class="muted">{prefix ? "No key starts with that." : "Nothing is stored here yet."}</p>
          ) : (
            <ul class="items">
              {items.map(({ key, json, isCut }) => (
                <li key={key}>
                  <div class="field">
                    <span>{key}</span>
                    <pre class="stored">{isCut ? `${json}…` : json}</pre>
                  </div>
                </li>
              ))}
            </ul>
          )
        }
      </Loaded>
      <Pager trail={trail} next={next} />
    </>
  );
}
