export const webhooks: string = `
-- secret_hash is the SHA-256 of 192 random bits, which needs no salt. room_id is where the route may post.
CREATE TABLE webhooks (
  module TEXT NOT NULL,
  name TEXT NOT NULL,
  secret_hash BLOB,
  room_id TEXT,
  PRIMARY KEY (module, name)
) WITHOUT ROWID;

-- One for each request with an Idempotency-Key. reply is NULL until its job has been handled.
CREATE TABLE webhook_receipts (
  seq INTEGER PRIMARY KEY,
  module TEXT NOT NULL,
  name TEXT NOT NULL,
  key TEXT NOT NULL,
  fingerprint TEXT NOT NULL,
  job_id TEXT NOT NULL UNIQUE,
  reply TEXT,
  received_at INTEGER NOT NULL,
  UNIQUE (module, name, key)
);
CREATE INDEX webhook_receipts_routes ON webhook_receipts (module, name);

-- One module's keyboards, in the order in which they are listed.
CREATE INDEX keyboards_listed ON keyboards (module);
`;
