import type { JSX } from "preact";
import { formatTime } from "../../format.ts";
import { useQuery } from "../../hooks.ts";
import { PAGE_SIZE, Pager, useTrail } from "../../parts/pager.tsx";
import { Fields } from "../../parts/values.tsx";
import { Badge, Card, Loaded, Table } from "../../ui.tsx";

const WAYS = {
  chat: "in chat",
  api: "by the API",
  panel: "in the panel",
  cli: "on the command line",
  config: "by the config",
};

export function Audit(): JSX.Element {
  const trail = useTrail<string>();
  const entries = useQuery("audit.list", { after: trail.cursor, limit: PAGE_SIZE }, 5000);
  return (
    <Card title="Audit log">
      <Loaded query={entries}>
        {({ items, next }) => (
          <>
            <Table
              rows={items}
              keyOf={({ id }) => id}
              empty="Nothing yet. Every administrative act is noted here, whether from chat, the panel or the API."
              columns={{
                When: ({ at }) => <time>{formatTime(at)}</time>,
                Who: ({ userId, via, keyId }) => (
                  <span class="breakable user-cell">
                    {userId || "The owner"}
                    <span class="subline">{keyId ? `with the key ${keyId}` : WAYS[via]}</span>
                  </span>
                ),
                Act: ({ operation }) => <strong>{operation}</strong>,
                Details: ({ details }) => <Fields of={details} />,
                Outcome: ({ outcome }) => <Badge tone={outcome === "ok" ? "good" : "bad"}>{outcome}</Badge>,
              }}
            />
            <Pager trail={trail} next={next} />
          </>
        )}
      </Loaded>
    </Card>
  );
}
