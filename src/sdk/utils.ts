export { answer } from "./answer.ts";
export { library } from "./library.ts";
export { request } from "./request.ts";
export { cancelTimer, listTimers, setTimer } from "./stored-timers.ts";
