import { type Html, html } from "../../sdk/html.ts";

/**
 * A user's pill, which clients draw with the user's display name. It pings nobody, since only `m.mentions` does that.
 * A client that draws no pills shows the id's local part, which takes no request to the homeserver to know.
 */
export function pillOf(userId: string): Html {
  const name = userId.slice(1).split(":")[0] || userId;
  return html`<a href="https://matrix.to/#/${encodeURIComponent(userId)}">${name}</a>`;
}
