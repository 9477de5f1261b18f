import * as z from "zod";
import { PlainError } from "../../base/errors.ts";
import { displayName } from "../../config/schema.ts";
import { withRetries } from "../../matrix/retry.ts";
import { type HostCall, hostCall } from "../../sandbox/host-calls.ts";
import { type MediaUploader, mediaSchema, mxcUrl } from "../messages/media.ts";
import { type ActingParts, admit } from "./parts.ts";

/** The account's files and profile. */
export function accountCalls(parts: ActingParts & { uploader: MediaUploader }): HostCall[] {
  const { homeserver, uploader } = parts;
  return [
    hostCall(
      "account.upload",
      z.object({ media: mediaSchema.refine(({ file }) => !file, "needs data or url") }),
      ({ media }, run) => {
        admit(parts, run, "upload", "upload files");
        return run.steps.task(
          "upload",
          async () => String((await uploader.prepare(media, undefined, run)).url),
          "outside",
        );
      },
      { bulky: { atOnce: 2 } },
    ),
    hostCall(
      "account.setProfile",
      z.object({ name: displayName.optional(), avatar: mxcUrl.optional() }),
      ({ name, avatar }, run) => {
        admit(parts, run, "manage:profile", "change the bot's profile");
        const { profile } = homeserver;
        if (!profile) throw new PlainError("This account has no profile to change.");
        // Each change writes an event in every room of the account, so one that changes nothing is not made.
        const attempt = async (): Promise<void> => {
          const now = await profile.read();
          if (name !== undefined && name !== now.name) await profile.setName(name);
          if (avatar !== undefined && avatar !== now.avatar) await profile.setAvatar(avatar);
        };
        return run.steps.task("profile", () => withRetries(attempt, run.signal), "outside");
      },
    ),
  ];
}
