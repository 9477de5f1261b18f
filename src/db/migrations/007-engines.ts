// module_data becomes the SQLite engine's table: `module` is the space, and a key's prefix tells what it holds.
export const engines: string = `
CREATE TEMP TABLE moved AS SELECT module, 'v:' || key AS key, value FROM module_data;
DELETE FROM module_data;
INSERT INTO module_data SELECT module, key, value FROM moved;
DROP TABLE moved;

INSERT INTO module_data
  SELECT module, 'd:' || json_array(room_id, user_id),
    '{"state":' || json_quote(state) || ',"data":' || data || ',"history":' || history ||
    ',"expiresAt":' || json_quote(expires_at) || ',"updatedAt":' || updated_at || '}'
  FROM dialogs;
-- A dialog that has timed out may share its place with a later one.
INSERT INTO module_data
  SELECT '/dialogs', place, module FROM (
    SELECT json_array(room_id, user_id) AS place, module, max(updated_at) FROM dialogs WHERE state IS NOT NULL GROUP BY 1
  );
DELETE FROM dialogs;
DROP TABLE dialogs;

-- Spaces that an engine outside this database has yet to move, or to delete where "target" is null.
CREATE TABLE relocations (seq INTEGER PRIMARY KEY, source TEXT NOT NULL, target TEXT);
`;
