// The permissions that a module can ask for, besides those for hosts. The review words each in modules/installer.

export const PERMISSIONS: string[] = [
  "send:any-room",
  "send:direct",
  "send:events",
  "read:history",
  "read:rooms",
  "moderate",
  "invite",
  "manage:rooms",
  "manage:profile",
  "own-messages",
  "upload",
  "intercept",
  "webhook",
];

/** With an event type after it, the permission to set that state. */
export const STATE_PREFIX = "state:";

export const POWER_LEVELS = "m.room.power_levels";

const NEVER_SET: Record<string, string> = {
  "m.room.member": 'memberships are changed with "invite", "moderate" and "manage:rooms"',
  "m.room.third_party_invite": 'invitations are sent with "invite"',
  "m.room.create": "a room is created once",
  "m.room.encryption": "no module may change a room's encryption",
  "m.room.server_acl": "no module may shut servers out, as the owners' could be among them",
  "m.room.tombstone": "no module may replace a room",
};

/** Why no permission lets a module set state of this type. Undefined if one does. */
export function whyNotSettable(type: string): string | undefined {
  return Object.hasOwn(NEVER_SET, type) ? NEVER_SET[type] : undefined;
}
