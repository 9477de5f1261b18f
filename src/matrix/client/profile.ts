import * as z from "zod";
import { RequestFailure } from "../homeserver.ts";
import type { AccountProfile } from "../profile.ts";
import { shaped } from "./answers.ts";
import type { Client } from "./client.ts";

const stored = z.object({ displayname: z.string().nullish(), avatar_url: z.string().nullish() });
const uploaded = z.string().startsWith("mxc://");

/** `client` is a function, since a new sign-in replaces the client. */
export function accountProfile(client: () => Client, userId: string): AccountProfile {
  return {
    async read() {
      try {
        const { displayname, avatar_url } = shaped(stored, await client().getUserProfile(userId));
        return { name: displayname || undefined, avatar: avatar_url || undefined };
      } catch (error) {
        // Some servers have no profile for an account until something is set.
        if (error instanceof RequestFailure && error.details.errcode === "M_NOT_FOUND") return {};
        throw error;
      }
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
