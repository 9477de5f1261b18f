import * as z from "zod";
import type { AccountProfile } from "../profile.ts";
import { shaped, unlessMissing } from "./answers.ts";
import type { Client } from "./client.ts";

const stored = z.object({ displayname: z.string().nullish(), avatar_url: z.string().nullish() });
const uploaded = z.string().startsWith("mxc://");

/** `client` is a function, since a new sign-in replaces the client. */
export function accountProfile(client: () => Client, userId: string): AccountProfile {
  return {
    async read() {
      // Some servers have no profile for an account until something is set.
      const found = await unlessMissing(client().getUserProfile(userId));
      if (found === undefined) return {};
      const { displayname, avatar_url } = shaped(stored, found);
      return { name: displayname || undefined, avatar: avatar_url || undefined };
    },
    async setName(name) {
      await client().setDisplayName(name);
    },
    async setAvatar(avatar) {
      const address =
        typeof avatar === "string"
          ? avatar
          : shaped(uploaded, await client().uploadContent(Buffer.from(avatar.bytes), avatar.mimeType));
      await client().setAvatarUrl(address);
    },
  };
}
