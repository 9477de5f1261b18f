/** The bot's own account. */
export const BOT = "@bot:test";
/** The bot's owner, who may do anything. */
export const OWNER = "@owner:test";
/** A user with no rights, as is any other user id. */
export const GUEST = "@guest:test";
