export const access: string = `
CREATE INDEX roles_of_user ON roles (user_id);

-- An empty "room_id" is every room. "module" is empty for a tag, and "name" for a whole module.
CREATE TABLE access_rules (
  id INTEGER PRIMARY KEY AUTOINCREMENT,
  effect TEXT NOT NULL,
  who TEXT NOT NULL,
  room_id TEXT NOT NULL,
  kind TEXT NOT NULL,
  module TEXT NOT NULL,
  name TEXT NOT NULL,
  expires_at INTEGER,
  UNIQUE (module, who, room_id, kind, name)
);
CREATE INDEX access_rules_of_room ON access_rules (room_id);
CREATE INDEX access_rules_by_expiry ON access_rules (expires_at) WHERE expires_at IS NOT NULL;

CREATE TABLE room_settings (
  room_id TEXT PRIMARY KEY,
  prefix TEXT,
  refusals TEXT NOT NULL DEFAULT 'silent'
) WITHOUT ROWID;

-- "holder" is a user's id, a room's id, or empty for the whole bot.
CREATE TABLE locales (
  holder TEXT PRIMARY KEY,
  language TEXT,
  time_zone TEXT
) WITHOUT ROWID;
`;
