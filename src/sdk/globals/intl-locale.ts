import { callIntl, plainOptions } from "./intl-host.ts";

const PARTS = "baseName calendar caseFirst collation hourCycle language numberingSystem numeric region script";
const INFO = "Calendars Collations HourCycles NumberingSystems TextInfo TimeZones WeekInfo";

/** Makes `Intl.Locale`. */
export function localeClass(): object {
  class Locale {
    readonly #recipe: string;
    readonly #known: { tag: string; parts: Record<string, unknown> };

    constructor(tag: unknown, options?: unknown) {
      if (typeof tag !== "string" && Object(tag) !== tag) throw new TypeError("Intl.Locale needs a tag such as en-GB");
      this.#recipe = JSON.stringify(["Locale", [String(tag)], plainOptions(options)]);
      this.#known = callIntl(this.#recipe, "describe");
    }

    maximize(): Locale {
      return new Locale(callIntl(this.#recipe, "maximize"));
    }

    minimize(): Locale {
      return new Locale(callIntl(this.#recipe, "minimize"));
    }

    toString(): string {
      return this.#known.tag;
    }

    static {
      const define = (name: PropertyKey, how: PropertyDescriptor & ThisType<Locale>): unknown =>
        Object.defineProperty(Locale.prototype, name, { configurable: true, ...how });
      define(Symbol.toStringTag, { value: "Intl.Locale" });
      for (const part of PARTS.split(" "))
        define(part, {
          get() {
            return this.#known.parts[part];
          },
        });
      for (const name of INFO.split(" ")) {
        const get = function (this: Locale): unknown {
          return callIntl(this.#recipe, `get${name}`);
        };
        // Engines differ in which of the two forms they have, and libraries try either.
        define(`get${name}`, { value: get, writable: true });
        define(name.charAt(0).toLowerCase() + name.slice(1), { get });
      }
    }
  }
  return Locale;
}
