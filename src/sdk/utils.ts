export { answer } from "./answer.ts";
export { library } from "./library.ts";
export { request } from "./request.ts";
