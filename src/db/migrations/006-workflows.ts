import { metered } from "./metered.ts";

// Each row also counts for its keys and its place in the indexes, so that empty ones are not free.
const bytes =
  (...columns: string[]) =>
  (row: string): string =>
    `100 + ${columns.map((column) => `octet_length(${row}.${column})`).join(" + ")}`;

export const workflows: string = `
-- A published version is sealed once a module that ships it has loaded, so that a failed upgrade fixes nothing.
CREATE TABLE workflow_versions (
  module TEXT NOT NULL,
  type TEXT NOT NULL,
  version INTEGER NOT NULL,
  status TEXT NOT NULL,
  sealed INTEGER NOT NULL,
  definition TEXT NOT NULL,
  PRIMARY KEY (module, type, version)
);
${metered("workflow_versions", bytes("definition"))}

-- "facts" is the rest of the instance as JSON, but for its data.
CREATE TABLE workflow_instances (
  seq INTEGER PRIMARY KEY,
  module TEXT NOT NULL,
  type TEXT NOT NULL,
  id TEXT NOT NULL,
  version INTEGER NOT NULL,
  state TEXT NOT NULL,
  room_id TEXT,
  revision TEXT NOT NULL,
  entry TEXT NOT NULL,
  facts TEXT NOT NULL,
  data TEXT NOT NULL,
  UNIQUE (module, type, id)
);
CREATE INDEX workflow_instances_states ON workflow_instances (module, type, state, version, room_id);
${metered("workflow_instances", bytes("id", "facts", "data"))}

CREATE TABLE workflow_history (
  seq INTEGER PRIMARY KEY,
  module TEXT NOT NULL,
  type TEXT NOT NULL,
  id TEXT NOT NULL,
  change TEXT NOT NULL
);
CREATE INDEX workflow_history_instances ON workflow_history (module, type, id);
${metered("workflow_history", bytes("id", "change"))}

CREATE TABLE workflow_counts (
  module TEXT NOT NULL,
  type TEXT NOT NULL,
  source TEXT NOT NULL,
  target TEXT NOT NULL,
  succeeded INTEGER NOT NULL,
  failed INTEGER NOT NULL,
  PRIMARY KEY (module, type, source, target)
) WITHOUT ROWID;
${metered("workflow_counts", bytes("source", "target"))}

-- The last id that was generated, so that a deleted instance's is not used again.
CREATE TABLE workflow_ids (
  module TEXT NOT NULL,
  type TEXT NOT NULL,
  last INTEGER NOT NULL,
  PRIMARY KEY (module, type)
) WITHOUT ROWID;

-- "look" is a hash of what the message shows.
CREATE TABLE workflow_cards (
  seq INTEGER PRIMARY KEY,
  module TEXT NOT NULL,
  type TEXT NOT NULL,
  id TEXT NOT NULL,
  message_id TEXT NOT NULL UNIQUE,
  look TEXT NOT NULL
);
CREATE INDEX workflow_cards_instances ON workflow_cards (module, type, id);
${metered("workflow_cards", bytes("id", "message_id"))}
`;
