import * as z from "zod";
import { Refusal } from "../../base/errors.ts";
import { parseLanguage, parseTimeZone } from "../../base/language-tags.ts";
import { nearest } from "../../base/suggest.ts";
import type { Store } from "../../db/store.ts";
import type { Access } from "../../features/access/access.ts";
import { Preferences, type Reader } from "../../features/languages/preferences.ts";
import type { Rooms } from "../../matrix/rooms.ts";
import { type Actor, type Operation, operation } from "../operation.ts";
import { requireJoined } from "./room-names.ts";

interface LanguageParts {
  store: Store;
  access: Access;
  rooms: Rooms;
}

const which = z.object({ name: z.enum(["language", "timeZone"]), roomId: z.string().min(1).max(255).optional() });

export function languageOperations({ store, access, rooms }: LanguageParts): Operation[] {
  const preferences = new Preferences(store);

  function readerOf({ userId, roomId: here }: Actor, roomId = here): Reader {
    if (roomId === undefined || roomId === here) return { userId, roomId };
    if (!access.allows(["sudo"], userId, ""))
      throw new Refusal("forbidden", "Only an owner or a sudo user may do this for another room.");
    requireJoined(rooms, roomId);
    return { userId, roomId };
  }

  return [
    operation("locale.get", {
      summary: "The language or time zone of the one who asks, of a room, and of the bot",
      role: "everyone",
      kind: "read",
      input: which,
      run: ({ name, roomId }, actor) => preferences.of(readerOf(actor, roomId))[name],
    }),
    operation("locale.set", {
      summary: "Sets a language or time zone: anyone their own, a room's admins the room's, and an owner the bot's",
      role: "everyone",
      kind: "write",
      input: which.extend({ scope: z.enum(["user", "room", "bot"]), value: z.string().max(100).nullable() }),
      run({ name, scope, value, roomId }, actor) {
        const reader = readerOf(actor, roomId);
        if (scope === "bot" && !access.isOwner(actor.userId))
          throw new Refusal("forbidden", "Only an owner may set this for the whole bot.");
        if (scope === "room") {
          if (reader.roomId === undefined) throw new Refusal("invalid", "Give the room's !id.");
          if (!access.allows(["sudo", "room_admins"], actor.userId, reader.roomId))
            throw new Refusal("forbidden", "Only the room's admins and sudo users may set this for the room.");
        }
        preferences.set(reader, scope, name, value === null ? null : (name === "language" ? language : zone)(value));
        return preferences.of(reader)[name];
      },
    }),
  ];
}

function language(text: string): string {
  const tag = parseLanguage(text);
  if (tag) return tag;
  throw new Refusal("invalid", `${text} is not a language tag; give one such as en, de, ru or pt-BR.`);
}

function zone(text: string): string {
  const name = parseTimeZone(text);
  if (name) return name;
  const known = Intl.supportedValuesOf("timeZone");
  const city = `/${text.replaceAll(" ", "_").toLowerCase()}`;
  const meant = known.find((each) => each.toLowerCase().endsWith(city)) ?? nearest(text, known);
  const advice = meant ? `did you mean ${meant}?` : "give one such as Europe/Berlin or UTC.";
  throw new Refusal("invalid", `${text} is not a time zone; ${advice}`);
}
