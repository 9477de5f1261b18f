import { currentRun } from "../context.ts";
import type { Mx, Service } from "../mx-types.ts";

const sharedValues = new Map<Service<unknown>, unknown>();

/** Factories that a test has put in the place of services, as source text by name. */
export const replacements: Map<string, string> = new Map();

/**
 * Declares a service. `create` runs when a handler run first asks for it, or with `shared` once for the module.
 * Without `create`, middleware must provide it.
 */
export function service<T>(name: string, create?: (mx: Mx) => T, { shared = false } = {}): Service<T> {
  return { name, create, shared };
}

export function provide<T>(service: Service<T>, value: T): void {
  if (!replacements.has(service.name)) currentRun().services.set(service, value);
}

export function resolveService<T>(service: Service<T>, mx: Mx): T {
  const own = currentRun().services;
  const values = service.shared && !own.has(service) ? sharedValues : own;
  if (!values.has(service)) {
    const source = replacements.get(service.name);
    const create = source === undefined ? service.create : (Function(`return (${source})`)() as (mx: Mx) => T);
    if (!create) throw new Error(`Nothing has provided the service "${service.name}"; call ctx.provide in middleware.`);
    values.set(service, create(mx));
  }
  return values.get(service) as T;
}
