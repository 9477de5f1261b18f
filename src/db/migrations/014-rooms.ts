export const rooms: string = `
-- The invitations that the account has yet to accept or reject, whether or not the policy allows them.
CREATE TABLE invitations (
  room_id TEXT PRIMARY KEY,
  inviter TEXT NOT NULL,
  seen_at INTEGER NOT NULL,
  failures INTEGER NOT NULL DEFAULT 0,
  problem TEXT
) WITHOUT ROWID;

-- When the bot learnt of an upgrade that it is going to follow.
ALTER TABLE room_upgrades ADD COLUMN followed_at INTEGER;

-- The account's display name in the room: '' if it has none, and null while that is not known.
ALTER TABLE rooms ADD COLUMN own_name TEXT;
`;
