import { metered } from "./metered.ts";

export const waiting: string = `
-- A handler that is waiting for a user. "result" is null until there is one, and the JSON null when it was called off.
CREATE TABLE waits (
  id TEXT PRIMARY KEY,
  module TEXT NOT NULL,
  room_id TEXT NOT NULL,
  user_id TEXT,
  expires_at INTEGER NOT NULL,
  result TEXT
) WITHOUT ROWID;
CREATE INDEX waits_users ON waits (room_id, user_id);

-- The bot's own timers are counted under the name ''.
${metered(
  "timers",
  (row) => `octet_length(${row}.task)`,
  (row) => `coalesce(${row}.module, '')`,
)}
`;
