import { requestOver } from "./http-client.ts";

export const request = (...args: unknown[]): ReturnType<typeof requestOver> => requestOver("http:", args);
export const get: typeof request = (...args) => request(...args).end();

export default { request, get };
