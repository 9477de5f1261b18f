import * as z from "zod";
import { Refusal } from "../../base/errors.ts";
import { displayName } from "../../config/schema.ts";
import { type AccountProfile, asPicture } from "../../matrix/profile.ts";
import { withRetries } from "../../matrix/retry.ts";
import { downloadMessageFile, type MessageFileParts } from "../message-file.ts";
import { type Operation, operation } from "../operation.ts";

/** The account's display name and avatar. */
export function profileOperations(parts: MessageFileParts): Operation[] {
  function change(request: (profile: AccountProfile) => Promise<void>): Promise<void> {
    const { profile } = parts.homeserver;
    if (!profile) throw new Refusal("unavailable", "This bot is not on a real homeserver, so it has no profile.");
    return withRetries(() => request(profile), parts.signal);
  }

  return [
    operation("profile.setName", {
      summary: "Sets the account's display name",
      role: "owner",
      kind: "task",
      input: z.object({ name: displayName }),
      run: ({ name }) => change((profile) => profile.setName(name)),
    }),
    operation("profile.setAvatar", {
      summary: "Makes the picture in a message the account's avatar",
      role: "owner",
      kind: "task",
      input: z.object({ eventId: z.string() }),
      async run({ eventId }, { roomId }) {
        // It is uploaded anew, since the address of a file in an encrypted room leads only to ciphertext.
        const { bytes } = await downloadMessageFile(parts, roomId, eventId);
        const picture = await asPicture(bytes, "That file");
        await change((profile) => profile.setAvatar(picture));
      },
    }),
  ];
}
