// A session export copies every table whose name starts with `crypto_`, so none of them refers to another table.
export const crypto = `
-- At most one row: the device that the keys belong to, and how often they have moved on.
CREATE TABLE crypto_device (device_id TEXT PRIMARY KEY, epoch INTEGER NOT NULL DEFAULT 0) WITHOUT ROWID;

-- The Olm machine's IndexedDB.
CREATE TABLE crypto_records (store TEXT NOT NULL, key TEXT NOT NULL, value TEXT NOT NULL, PRIMARY KEY (store, key));
CREATE TABLE crypto_index (
  store TEXT NOT NULL,
  name TEXT NOT NULL,
  index_key TEXT NOT NULL,
  key TEXT NOT NULL,
  PRIMARY KEY (store, key, name)
) WITHOUT ROWID;
CREATE INDEX crypto_index_order ON crypto_index (store, name, index_key, key);

-- Encrypted rooms that the account has left. This outlasts a change of device.
CREATE TABLE once_encrypted (room_id TEXT PRIMARY KEY) WITHOUT ROWID;

-- Events whose key has yet to come. sent_at is by this machine's clock.
CREATE TABLE crypto_waiting (
  seq INTEGER PRIMARY KEY,
  event_id TEXT NOT NULL UNIQUE,
  room_id TEXT NOT NULL,
  sender TEXT NOT NULL,
  session_id TEXT NOT NULL,
  sent_at INTEGER NOT NULL,
  event TEXT NOT NULL
);
CREATE INDEX crypto_waiting_sender ON crypto_waiting (room_id, sender);
CREATE INDEX crypto_waiting_session ON crypto_waiting (session_id);
CREATE INDEX crypto_waiting_age ON crypto_waiting (sent_at);

-- The event that each recent ciphertext first came in, with its room key, all as short digests; and its message index.
CREATE TABLE crypto_seen (
  seq INTEGER PRIMARY KEY,
  ciphertext TEXT NOT NULL UNIQUE,
  event TEXT NOT NULL,
  session TEXT NOT NULL,
  position INTEGER NOT NULL
);
-- For each room key, the highest message index that crypto_seen has forgotten.
CREATE TABLE crypto_spent (session TEXT PRIMARY KEY, position INTEGER NOT NULL) WITHOUT ROWID;
`;
