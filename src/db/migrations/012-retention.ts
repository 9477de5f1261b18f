export const retention: string = `
-- When a keyboard was last sent, changed or pressed. Those from before this was recorded count as the oldest.
ALTER TABLE keyboards ADD COLUMN used_at INTEGER NOT NULL DEFAULT 0;
CREATE INDEX keyboards_use ON keyboards (module, used_at);

-- A Bloom filter of the ids of private messages. A block that has no bit set has no row.
CREATE TABLE private_event_filter (block INTEGER PRIMARY KEY, bits BLOB NOT NULL);
`;
