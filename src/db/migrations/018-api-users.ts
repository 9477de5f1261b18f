export const apiUsers: string = `
-- What holds for a user over all of their API keys. A user with no row has no limit and no ban.
CREATE TABLE api_users (
  user_id TEXT PRIMARY KEY,
  plan TEXT REFERENCES plans,
  override TEXT,
  banned INTEGER NOT NULL
) WITHOUT ROWID;
`;
