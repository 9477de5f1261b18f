export const keyboards: string = `
-- Any short message may be a press, so a room's recently used keyboards are looked up often.
DROP INDEX keyboards_rooms;
CREATE INDEX keyboards_rooms ON keyboards (room_id, used_at);

-- A bot that is already in rooms is known there by its name, and must not be given the one that new bots get.
INSERT INTO settings (key, value) SELECT 'keepsProfile', 'true' WHERE EXISTS (SELECT 1 FROM rooms);
`;
