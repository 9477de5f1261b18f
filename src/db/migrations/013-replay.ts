export const replay: string = `
-- Journals that earlier versions began have no log of calls. Their jobs finish as those versions would have run them,
-- matching steps by name and count.
ALTER TABLE inbox ADD COLUMN counts_steps INTEGER NOT NULL DEFAULT 0;
UPDATE inbox SET counts_steps = 1 WHERE seq IN (SELECT seq FROM journal);

-- The id of the job whose handler waits, so that the wait can be ended if the handler cannot go on.
ALTER TABLE waits ADD COLUMN job TEXT;
`;
