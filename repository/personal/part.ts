import { before, loader, utils } from "keymoji";
import * as z from "zod";
import { strings } from "./strings.ts";

export const config = loader.config({
  replies: {
    schema: z.enum(["mentions", "direct", "off"]),
    default: "mentions",
    description: "What gets an away reply: mentions and direct chats, only direct chats, or nothing",
  },
  endsOnMessage: { schema: z.boolean(), default: true, description: "Whether writing a message ends being away" },
  keep: { schema: z.boolean(), default: false, description: "Whether the room is spared when dead rooms are left" },
});

/** One group of the module's handlers, with what they all need. */
export class Part extends loader.Module {
  strings = strings;
}

/** Another owner, or a bot's, must not speak as the person or delete what they wrote. */
export const OWN_ACCOUNT = {
  allowedFor: "owner",
  use: [before(({ sender, mx }) => (mx.isPersonal && sender === mx.userId ? undefined : new Part().t("notYours")))],
} as const;

export async function isAloneIn(roomId: string): Promise<boolean> {
  return (await utils.isDirect(roomId)) && (await utils.members(roomId)).length === 1;
}
