export { answer } from "./answer.ts";
export { request } from "./request.ts";
export { library } from "./library.ts";
