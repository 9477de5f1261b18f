import { metered } from "./metered.ts";

export const roomSettings: string = `
-- A room's own values of a module's settings. The bot-wide ones are in module_config.
CREATE TABLE module_room_config (
  module TEXT NOT NULL,
  room_id TEXT NOT NULL,
  key TEXT NOT NULL,
  value TEXT NOT NULL,
  PRIMARY KEY (module, room_id, key)
);
CREATE INDEX module_room_config_rooms ON module_room_config (room_id);
${metered("module_room_config", (row) => `octet_length(${row}.room_id) + octet_length(${row}.key) + octet_length(${row}.value)`)}

-- Whether a room's admins may change its values. An empty module or room_id stands for all of them.
CREATE TABLE config_delegations (
  room_id TEXT NOT NULL,
  module TEXT NOT NULL,
  allowed INTEGER NOT NULL,
  PRIMARY KEY (room_id, module)
) WITHOUT ROWID;

-- The settings whose present value an owner gave as a host. Any other write to the setting deletes its row.
CREATE TABLE module_hosts (module TEXT NOT NULL, key TEXT NOT NULL, PRIMARY KEY (module, key)) WITHOUT ROWID;
`;
