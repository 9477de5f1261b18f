import { describeIssues, type Schema } from "../schema.ts";

/** A button's payload, marked with its kind and version. */
export interface Packed {
  $kind: string;
  version: number;
  value: unknown;
}

export interface ButtonDataOptions {
  /** Raise it when payloads change their shape or meaning. The default is 1. */
  version?: number;
  /**
   * Turns a value of an earlier version into one of the current version. Without `migrate`, or if it returns
   * `undefined`, the old payload is stale.
   */
  migrate?(value: unknown, version: number): unknown;
}

/** One kind of payload. */
export interface ButtonData<Value, Input = Value> {
  readonly name: string;
  /** Makes a button's `data` from JSON. Throws if that does not fit the schema. */
  pack(value: Input): Packed;
  /** The value in a payload, or `undefined` if the payload is stale or of another kind. */
  unpack(payload: unknown): Promise<Value | undefined>;
}

/** Defines a kind of payload that is typed by a schema, and checked again when its button is pressed. */
export function buttonData<Value, Input>(
  name: string,
  schema: Schema<Value, Input>,
  { version = 1, migrate }: ButtonDataOptions = {},
): ButtonData<Value, Input> {
  return {
    name,
    pack(value) {
      // The value is checked after a JSON round trip, so that a Date is refused now instead of making a button that
      // never works.
      const result = schema["~standard"].validate(JSON.parse(JSON.stringify({ value })).value);
      if ("issues" in result && result.issues)
        throw new TypeError(`buttonData "${name}": the value, as JSON, does not fit: ${describeIssues(result.issues)}`);
      return { $kind: name, version, value };
    },
    async unpack(payload) {
      if (!isPacked(payload) || payload.$kind !== name || payload.version > version) return undefined;
      const isOld = payload.version < version;
      const value = isOld ? await migrate?.(payload.value, payload.version) : payload.value;
      if (isOld && value === undefined) return undefined;
      const result = await schema["~standard"].validate(value);
      return result.issues ? undefined : result.value;
    },
  };
}

export function isPacked(payload: unknown): payload is Packed {
  const { $kind, version } = Object(payload) as Partial<Packed>;
  return typeof $kind === "string" && typeof version === "number";
}
