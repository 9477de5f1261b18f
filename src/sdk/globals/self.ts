/** The global object, by the name that it has in a worker. */
export const self = globalThis;
