// Each index is one more page in every commit that queues or settles a write, and most writes have no slot.
export const outbox: string = `
DROP INDEX outbox_origins;
DROP INDEX outbox_slots;
CREATE INDEX outbox_slots ON outbox (slot) WHERE slot IS NOT NULL;
`;
