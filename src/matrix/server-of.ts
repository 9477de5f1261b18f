/** The server's name in a user id or an alias. */
export function serverOf(id: string): string {
  return id.slice(id.indexOf(":") + 1);
}
