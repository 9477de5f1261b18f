export { createRoom, invite, joinedRooms, joinRoom, leaveRoom, resolveAlias, setProfile } from "./account.ts";
export { httpHost } from "./http-host.ts";
export {
  broadcast,
  download,
  getEvent,
  history,
  markdown,
  mention,
  repliedTo,
  sendDirect,
  sendEvent,
  upload,
} from "./messages.ts";
export { endPoll, startPoll } from "./polls.ts";
export { ban, displayName, isDirect, kick, mute, pin, pins, redact, typing, unban, unmute, unpin } from "./rooms.ts";
export { sleep } from "./sleep.ts";
export { allState, getProfile, getRoom, getState, members, powerLevel, setPowerLevel, setState } from "./state.ts";
