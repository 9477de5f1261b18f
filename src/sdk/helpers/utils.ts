export { createRoom, invite, joinedRooms, joinRoom, leaveRoom, resolveAlias, setProfile } from "./account.ts";
export { httpHost } from "./http-host.ts";
export {
  broadcast,
  closeKeyboard,
  download,
  getEvent,
  history,
  markdown,
  mention,
  pills,
  repliedTo,
  sendDirect,
  sendEvent,
  upload,
} from "./messages.ts";
export { endPoll, startPoll } from "./polls.ts";
export {
  ban,
  currentRoom,
  displayName,
  isDirect,
  isEncrypted,
  isJoined,
  kick,
  mute,
  pin,
  pins,
  redact,
  typing,
  unban,
  unmute,
  unpin,
} from "./rooms.ts";
export { sleep } from "./sleep.ts";
export {
  allState,
  checkPower,
  downloadAvatar,
  getProfile,
  getRoom,
  getState,
  members,
  powerLevel,
  setPowerLevel,
  setState,
} from "./state.ts";
export { inTurn } from "./turns.ts";
