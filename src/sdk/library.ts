import { UsageError } from "./errors.ts";
import { call } from "./host.ts";

/** Another module's `@loader.provide()` methods. Their arguments and results travel as JSON. */
export type Library<Api> = {
  [Name in keyof Api]: Api[Name] extends (...args: infer Args) => infer Result
    ? (...args: Args) => Promise<Awaited<Result>>
    : never;
};

/** A module that `Meta.requires` names: `await utils.library<Units>("Units").convert(1, "km")`. */
export function library<Api = Record<string, (...args: unknown[]) => unknown>>(module: string): Library<Api> {
  const provide =
    (method: string) =>
    async (...args: unknown[]) => {
      const { value, usage } = await call("library.call", { module, method, args });
      if (usage !== undefined) throw new UsageError(usage);
      return value;
    };
  // With a `then`, awaiting the library itself would call it.
  return new Proxy(
    {},
    { get: (_, method) => (typeof method === "string" && method !== "then" ? provide(method) : undefined) },
  ) as Library<Api>;
}
