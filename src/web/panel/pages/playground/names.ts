/** What the chat calls each of its three members. */
export const NAMES = { owner: "Owner", guest: "Guest", bot: "Keymoji" };
