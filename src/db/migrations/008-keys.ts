export const keys: string = `
-- The panel's one-time links and its sessions.
CREATE TABLE panel_passes (hash TEXT PRIMARY KEY, kind TEXT NOT NULL, expires_at INTEGER NOT NULL) WITHOUT ROWID;

CREATE TABLE plans (name TEXT PRIMARY KEY, requests INTEGER NOT NULL, per_seconds INTEGER NOT NULL) WITHOUT ROWID;
INSERT INTO plans VALUES ('default', 120, 60);

CREATE TABLE api_keys (
  id TEXT PRIMARY KEY,
  name TEXT NOT NULL,
  user_id TEXT NOT NULL,
  state TEXT NOT NULL DEFAULT 'active',
  plan TEXT NOT NULL REFERENCES plans,
  override TEXT,
  signs INTEGER NOT NULL,
  created_at INTEGER NOT NULL,
  last_seen_at INTEGER,
  last_client TEXT
);

-- A key's earlier tokens stay, so that their holders can be told that it was rotated.
CREATE TABLE api_tokens (
  hash TEXT PRIMARY KEY,
  key_id TEXT NOT NULL REFERENCES api_keys,
  salt TEXT NOT NULL,
  is_current INTEGER NOT NULL
) WITHOUT ROWID;

CREATE TABLE api_nonces (
  key_id TEXT NOT NULL,
  nonce TEXT NOT NULL,
  expires_at INTEGER NOT NULL,
  PRIMARY KEY (key_id, nonce)
) WITHOUT ROWID;
CREATE INDEX api_nonces_by_age ON api_nonces (expires_at);

CREATE TABLE audit (
  id INTEGER PRIMARY KEY AUTOINCREMENT,
  at INTEGER NOT NULL,
  user_id TEXT NOT NULL,
  via TEXT NOT NULL,
  key_id TEXT,
  operation TEXT NOT NULL,
  details TEXT NOT NULL,
  outcome TEXT NOT NULL,
  -- The journal's step, so that a handler that is run again adds nothing.
  step TEXT UNIQUE
);
CREATE INDEX audit_by_age ON audit (at);
`;
