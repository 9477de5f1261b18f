export const management: string = `
ALTER TABLE timers ADD COLUMN module TEXT;

-- How the owner has set up a module, as opposed to what the module has stored. "approval" is what they were shown.
CREATE TABLE installs (
  name TEXT PRIMARY KEY,
  disabled INTEGER NOT NULL DEFAULT 0,
  approval TEXT
) WITHOUT ROWID;

-- A module's files while they await a decision, or as the version that a rollback would restore.
CREATE TABLE packages (
  id TEXT PRIMARY KEY,
  label TEXT NOT NULL,
  entry TEXT NOT NULL,
  approval TEXT NOT NULL,
  expires_at INTEGER
);
CREATE TABLE package_files (
  package_id TEXT NOT NULL REFERENCES packages ON DELETE CASCADE,
  path TEXT NOT NULL,
  bytes BLOB NOT NULL,
  PRIMARY KEY (package_id, path)
);

-- A change to the modules folder that has been decided, and that the next start finishes if a crash cuts it short.
CREATE TABLE swaps (name TEXT PRIMARY KEY, draft TEXT, old TEXT, target TEXT) WITHOUT ROWID;

-- The data of uninstalled modules lies in its usual tables, under "holder" in place of the module's name.
CREATE TABLE kept_data (
  holder TEXT PRIMARY KEY,
  name TEXT NOT NULL,
  identity TEXT NOT NULL,
  kept_at INTEGER NOT NULL
) WITHOUT ROWID;

CREATE TABLE repositories (url TEXT PRIMARY KEY, added_at INTEGER NOT NULL) WITHOUT ROWID;
`;
