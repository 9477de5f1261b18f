import { serverOf } from "../matrix/id-parts.ts";

/** Whether `text` is `pattern`, in which each "*" stands for any run of characters. */
function fits(pattern: string, text: string): boolean {
  const [first = "", ...rest] = pattern.split("*");
  const last = rest.pop();
  if (last === undefined || !text.startsWith(first)) return text === pattern;
  let at = first.length;
  for (const part of rest) {
    const found = text.indexOf(part, at);
    if (found < 0) return false;
    at = found + part.length;
  }
  return text.length - last.length >= at && text.endsWith(last);
}

/** Whether `invitations.from` covers a user. A user and a server are matched apart, so that no "*" spans the two. */
export function mayInvite(allowed: readonly string[], userId: string): boolean {
  const [name, server] = [userId.slice(0, userId.indexOf(":")), serverOf(userId).toLowerCase()];
  return allowed.some((entry) => {
    if (entry.toLowerCase() === "anyone") return true;
    if (!entry.startsWith("@")) return fits(entry.toLowerCase(), server);
    return fits(entry.slice(0, entry.indexOf(":")), name) && fits(serverOf(entry).toLowerCase(), server);
  });
}
