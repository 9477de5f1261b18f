import type { AccountProfile, Picture, Profile } from "../matrix/profile.ts";

/** The in-process account's profile. It has a name from the start, so that it is not set up as a new account's is. */
export function localProfile(store: (picture: Picture) => string): AccountProfile {
  const profile: Profile = { name: "Keymoji" };
  return {
    read: async () => ({ ...profile }),
    async setName(name) {
      profile.name = name;
    },
    async setAvatar(avatar) {
      profile.avatar = typeof avatar === "string" ? avatar : store(avatar);
    },
  };
}
