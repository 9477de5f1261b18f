export { config } from "./config.ts";
export { callback, command, cron, on, provide, state, tds, timer, watcher } from "./decorators.ts";
export { Module } from "./module.ts";
