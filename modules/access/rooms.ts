import { type Html, html, type MessageEvent, type Mx, UsageError } from "keymoji";
import { admin } from "keymoji/admin";
import type { Translate } from "./strings.ts";
import { readArguments } from "./words.ts";

const MOST_LISTED = 50;

/** Carries out `[join <room> | leave <room>]`. */
export async function rooms(mx: Mx, event: MessageEvent, t: Translate): Promise<Html | undefined> {
  const [verb, room, ...extra] = readArguments(event, mx.userId).words;
  if (verb === undefined || verb.toLowerCase() === "list") return list(mx, t);
  if (room === undefined || extra.length > 0) throw new UsageError();
  if (verb.toLowerCase() === "join") {
    // A link also names the servers through which the room can be joined.
    await admin("rooms.join", { room: /https:\/\/matrix\.to\/[^\s)>]+/.exec(event.args)?.[0] ?? room });
    return t("joined", { room });
  }
  if (verb.toLowerCase() !== "leave") throw new UsageError();
  const roomId = room.toLowerCase() === "here" ? event.roomId : room;
  await admin("rooms.leave", { roomId });
  return roomId === event.roomId ? undefined : t("left", { room });
}

async function list({ prefix }: Mx, t: Translate): Promise<Html> {
  const [joined, invitations] = await Promise.all([admin("rooms.list", {}), admin("rooms.invitations", {})]);
  const some = (lines: Html[]): Html[] =>
    lines.length > MOST_LISTED
      ? [...lines.slice(0, MOST_LISTED), t("moreRooms", { more: lines.length - MOST_LISTED })]
      : lines;
  return html.join([
    ...some(
      joined.map(
        ({ roomId, name, encrypted }) =>
          html`${encrypted ? "🔒" : "💬"} ${name ? `${name} ` : ""}<code>${roomId}</code>`,
      ),
    ),
    ...some(
      invitations.map(
        ({ roomId, inviter, problem }) => html`${t("invited", { roomId, inviter })}${problem ? ` (${problem})` : ""}`,
      ),
    ),
    t("howToRooms", { prefix }),
  ]);
}
