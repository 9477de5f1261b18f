import type { PluginBuild } from "esbuild";
import type { Resolver } from "./serve.ts";

const NAMESPACE = "stand-in";

/**
 * CommonJS that replaces an npm package while a module is reviewed. Any operation on it returns the stand-in again, and
 * has no effect. esbuild reads named imports from an object that shares the exports' prototype, so the prototype
 * answers to any name.
 */
const STAND_IN = `
const traps = {
  get(_, key) {
    if (key === "then") return undefined;
    if (key === Symbol.toPrimitive) return (hint) => (hint === "string" ? "…" : 1);
    if (key === Symbol.iterator) return () => Array(16).fill(inert).values();
    return inert;
  },
  set: (_, key, value, receiver) =>
    isStandIn(receiver) ||
    Reflect.defineProperty(receiver, key, { value, writable: true, enumerable: true, configurable: true }),
  apply: () => inert,
  construct: (_, args, target) => (isStandIn(target) ? inert : Object.create(target.prototype)),
};
const isStandIn = (value) => value === inert || value === exported;
const inert = new Proxy(function () {}.bind(), traps);
const exported = new Proxy(function () {}.bind(), { ...traps, getPrototypeOf: () => inert });
module.exports = exported;
`;

/** Gives the resolver that answers every import of a package with the stand-in. */
export function serveStandIns(build: PluginBuild): Resolver {
  build.onLoad({ filter: /(?:)/, namespace: NAMESPACE }, () => ({ contents: STAND_IN }));
  return async () => ({ path: "package", namespace: NAMESPACE });
}
