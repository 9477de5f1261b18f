export const rooms: string = `
-- The invitations that the account has yet to accept or reject, whether or not the policy allows them.
CREATE TABLE invitations (
  room_id TEXT PRIMARY KEY,
  name TEXT,
  inviter TEXT NOT NULL,
  seen_at INTEGER NOT NULL,
  failures INTEGER NOT NULL DEFAULT 0,
  problem TEXT
) WITHOUT ROWID;

-- When the bot learnt of an upgrade that it is going to follow: 0 if it is not, and null for one from before this column.
ALTER TABLE room_upgrades ADD COLUMN followed_at INTEGER;

-- For a room that has replaced others, the id of the first. Modules keep data under it, so it outlasts leaving the room.
CREATE TABLE room_keys (room_id TEXT PRIMARY KEY, key TEXT NOT NULL) WITHOUT ROWID;

-- The account's display name in the room: '' if it has none, and null while that is not known.
ALTER TABLE rooms ADD COLUMN own_name TEXT;
`;
