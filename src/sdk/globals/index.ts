// The web globals that QuickJS lacks. esbuild injects this file into every module, so nothing in this folder may do
// anything when it is loaded: a module carries only the globals that it names.
export { atob, btoa } from "./base64.ts";
export { structuredClone } from "./clone.ts";
export { crypto } from "./crypto.ts";
export { Intl } from "./intl.ts";
export { URLSearchParams } from "./search-params.ts";
export { TextDecoder, TextEncoder } from "./text.ts";
export { URL } from "./url.ts";
