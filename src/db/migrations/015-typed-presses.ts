export const typedPresses: string = `
-- Any short message may be a press, so a room's recently used keyboards are looked up often.
DROP INDEX keyboards_rooms;
CREATE INDEX keyboards_rooms ON keyboards (room_id, used_at);
`;
