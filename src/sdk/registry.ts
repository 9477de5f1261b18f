import type { Declaration, RawManifest } from "./protocol.ts";
import type { Schema } from "./schema.ts";

export type Method = (...args: unknown[]) => unknown;

/** A decorated method of the module's one instance. */
export interface Handler extends Declaration {
  target: object;
  run: Method;
  schema?: Schema | undefined;
  filter?: RegExp | Method | undefined;
}

export const handlers: Handler[] = [];
export const problems: RawManifest["problems"] = [];

/** A stack trace that the host turns into the author's file and line. */
export function here(): string {
  return new Error().stack ?? "";
}

/** Notes a broken rule of the contract. They are all reported together, and the module does not load. */
export function problem(message: string, site: string = here()): void {
  problems.push({ message, site });
}

export function handlersOf(kind: Handler["kind"]): Handler[] {
  return handlers.filter((handler) => handler.kind === kind);
}

export function handlerNamed(kind: Handler["kind"], method: string): Handler | undefined {
  return handlers.find((handler) => handler.kind === kind && handler.method === method);
}
