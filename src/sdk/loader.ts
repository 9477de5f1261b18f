export { config } from "./config.ts";
export {
  callback,
  command,
  cron,
  intercept,
  listen,
  on,
  onJoin,
  onLeave,
  onReaction,
  onVote,
  provide,
  state,
  tds,
  timer,
  use,
  watcher,
  webhook,
} from "./decorators.ts";
export { include, liveHandlers as handlers } from "./handlers/router.ts";
export { Module } from "./module.ts";
