import { metered } from "./metered.ts";

// Every `module` column holds the module's name in lower case. Times are milliseconds since 1970.
export const core: string = `
CREATE TABLE settings (key TEXT PRIMARY KEY, value TEXT NOT NULL) WITHOUT ROWID;
INSERT INTO settings (key, value) VALUES ('salt', json_quote(hex(randomblob(16))));

CREATE TABLE rooms (room_id TEXT PRIMARY KEY) WITHOUT ROWID;
CREATE TABLE room_state (
  room_id TEXT NOT NULL REFERENCES rooms ON DELETE CASCADE,
  type TEXT NOT NULL,
  sender TEXT NOT NULL,
  content TEXT NOT NULL,
  PRIMARY KEY (room_id, type)
) WITHOUT ROWID;
CREATE TABLE room_upgrades (room_id TEXT PRIMARY KEY, successor TEXT NOT NULL) WITHOUT ROWID;

CREATE TABLE inbox (
  seq INTEGER PRIMARY KEY AUTOINCREMENT,
  id TEXT NOT NULL UNIQUE,
  lane TEXT NOT NULL,
  task TEXT NOT NULL,
  crashes INTEGER NOT NULL DEFAULT 0,
  set_aside_at INTEGER
);
CREATE INDEX inbox_lanes ON inbox (lane, seq);
CREATE TABLE journal (
  seq INTEGER NOT NULL REFERENCES inbox ON DELETE CASCADE,
  step TEXT NOT NULL,
  result TEXT NOT NULL,
  PRIMARY KEY (seq, step)
) WITHOUT ROWID;
CREATE TABLE seen_events (
  event_id TEXT PRIMARY KEY,
  sender TEXT NOT NULL,
  thread_id TEXT,
  taken INTEGER NOT NULL DEFAULT 0,
  seen_at INTEGER NOT NULL
) WITHOUT ROWID;
CREATE TABLE timers (
  id TEXT PRIMARY KEY,
  due_at INTEGER NOT NULL,
  task TEXT NOT NULL
) WITHOUT ROWID;
CREATE INDEX timers_due ON timers (due_at);

CREATE TABLE outbox (
  seq INTEGER PRIMARY KEY AUTOINCREMENT,
  txn_id TEXT NOT NULL UNIQUE,
  room_id TEXT NOT NULL,
  origin TEXT NOT NULL,
  priority INTEGER NOT NULL,
  slot TEXT,
  module TEXT,
  type TEXT NOT NULL,
  content TEXT NOT NULL
);
CREATE INDEX outbox_slots ON outbox (slot);
CREATE INDEX outbox_origins ON outbox (origin, priority);
CREATE TABLE sent (
  txn_id TEXT PRIMARY KEY,
  room_id TEXT NOT NULL,
  module TEXT,
  type TEXT NOT NULL,
  event_id TEXT,
  failure TEXT,
  sent_at INTEGER NOT NULL
) WITHOUT ROWID;
CREATE INDEX sent_events ON sent (event_id);
CREATE TABLE message_media (
  ref TEXT PRIMARY KEY,
  content TEXT NOT NULL,
  stored_at INTEGER NOT NULL
) WITHOUT ROWID;

CREATE TABLE modules (module TEXT PRIMARY KEY, installed_at INTEGER NOT NULL) WITHOUT ROWID;
CREATE TABLE module_usage (module TEXT PRIMARY KEY, bytes INTEGER NOT NULL) WITHOUT ROWID;
CREATE TABLE module_data (
  module TEXT NOT NULL,
  key TEXT NOT NULL,
  value TEXT NOT NULL,
  PRIMARY KEY (module, key)
);
CREATE TABLE module_config (
  module TEXT NOT NULL,
  key TEXT NOT NULL,
  value TEXT NOT NULL,
  PRIMARY KEY (module, key)
);
CREATE TABLE roles (role TEXT NOT NULL, user_id TEXT NOT NULL, PRIMARY KEY (role, user_id)) WITHOUT ROWID;

CREATE TABLE keyboards (
  id TEXT PRIMARY KEY,
  module TEXT NOT NULL,
  room_id TEXT NOT NULL,
  message_id TEXT UNIQUE,
  closure INTEGER NOT NULL,
  spec TEXT NOT NULL,
  data TEXT NOT NULL,
  message TEXT NOT NULL
);
CREATE INDEX keyboards_modules ON keyboards (module, closure);
CREATE INDEX keyboards_rooms ON keyboards (room_id);
CREATE TABLE keyboard_edits (
  seq INTEGER PRIMARY KEY,
  edit_id TEXT NOT NULL UNIQUE,
  message_id TEXT NOT NULL
);
CREATE INDEX keyboard_edits_messages ON keyboard_edits (message_id);
CREATE TABLE reactions (
  event_id TEXT PRIMARY KEY,
  room_id TEXT NOT NULL,
  message_id TEXT NOT NULL,
  sender TEXT NOT NULL,
  key TEXT NOT NULL,
  is_button INTEGER NOT NULL,
  closed_at INTEGER
) WITHOUT ROWID;
CREATE INDEX reactions_messages ON reactions (message_id, sender);
CREATE INDEX reactions_closed ON reactions (closed_at) WHERE closed_at IS NOT NULL;

-- room_id is '' in the "user" scope, and user_id is '' in the "room" scope.
CREATE TABLE dialogs (
  room_id TEXT NOT NULL,
  user_id TEXT NOT NULL,
  module TEXT NOT NULL,
  state TEXT,
  data TEXT NOT NULL,
  history TEXT NOT NULL,
  expires_at INTEGER,
  updated_at INTEGER NOT NULL,
  PRIMARY KEY (room_id, user_id, module)
);
CREATE INDEX dialogs_expiry ON dialogs (expires_at) WHERE expires_at IS NOT NULL;

${metered("module_data", (row) => `octet_length(${row}.key) + octet_length(${row}.value)`)}
${metered("module_config", (row) => `octet_length(${row}.key) + octet_length(${row}.value)`)}
${metered("keyboards", (row) => `octet_length(${row}.spec) + octet_length(${row}.data) + octet_length(${row}.message)`)}
${metered("dialogs", (row) => `octet_length(${row}.user_id) + octet_length(${row}.data) + octet_length(${row}.history)`)}
`;
