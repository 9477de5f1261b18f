import { type Html, html, type MessageEvent, type Mx, UsageError } from "keymoji";
import { admin } from "keymoji/admin";
import type { Translate } from "./strings.ts";
import { people } from "./wording.ts";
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
  const { roomId } = await admin("rooms.leave", { roomId: room.toLowerCase() === "here" ? event.roomId : room });
  return roomId === event.roomId ? undefined : t("left", { room });
}

async function list({ prefix }: Mx, t: Translate): Promise<Html> {
  const [joined, invitations] = await Promise.all([admin("rooms.list", {}), admin("rooms.invitations", {})]);
  const some = (lines: Html[]): Html[] =>
    lines.length > MOST_LISTED
      ? [...lines.slice(0, MOST_LISTED), t("moreRooms", { more: lines.length - MOST_LISTED })]
      : lines;
  const label = (name: string | null | undefined, roomId: string): Html =>
    html`${name ? `${name} ` : ""}<code>${roomId}</code>`;
  const fate = (successor: string | undefined): Html | string => {
    if (successor === undefined) return "";
    return t(joined.some(({ roomId }) => roomId === successor) ? "upgraded" : "upgradedOutside", { successor });
  };
  const roomLines = joined.map(
    ({ roomId, name, encrypted, successor }) =>
      html`${encrypted ? "🔒" : "💬"} ${label(name, roomId)}${fate(successor)}`,
  );
  const invitationLines = invitations.map(
    ({ roomId, name, inviter, problem }) =>
      html`${t("invited", { room: label(name, roomId), inviter: people([inviter]) })}${problem ? ` (${problem})` : ""}`,
  );
  return html.join([...some(roomLines), ...some(invitationLines), t("howToRooms", { prefix })]);
}
