export const hooks: string = `
-- Whether secret_hash can check a signature, which holds for a secret of over 64 bytes. Earlier ones have 52.
ALTER TABLE webhooks ADD COLUMN signs INTEGER NOT NULL DEFAULT 0;

-- For a webhook that its module made at run time: the module's id for it, the declared route that serves it, and JSON.
ALTER TABLE webhooks ADD COLUMN hook_id TEXT;
ALTER TABLE webhooks ADD COLUMN route TEXT;
ALTER TABLE webhooks ADD COLUMN data TEXT;
CREATE UNIQUE INDEX webhooks_made ON webhooks (module, hook_id) WHERE hook_id IS NOT NULL;
CREATE INDEX webhooks_rooms ON webhooks (room_id);
`;
