/** The server's name in a user id or an alias. */
export function serverOf(id: string): string {
  return id.slice(id.indexOf(":") + 1);
}

/** The name in a user id, between its sigil and its server. */
export function localpartOf(userId: string): string {
  return userId.slice(1, userId.indexOf(":"));
}
