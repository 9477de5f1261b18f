import type { KeyboardSpec, TypingSpec } from "./answer-spec.ts";
import type { EmojiButton } from "./button.ts";
import type { EmojiCallbackContext } from "./mx-types.ts";
import type { CallbackRef } from "./protocol.ts";
import { type Method, nameOf } from "./registry.ts";
import { realNow } from "./run-clock.ts";
import type { Reply } from "./types.ts";

export interface KeyboardOptions<Payload, Data> {
  /** Buttons are added in order, a `primary` one first. Rows shape the legend. */
  rows: readonly (readonly EmojiButton<Payload>[])[];
  /** A `@loader.callback()` method, which survives restarts, or a closure, which lasts until the module unloads. */
  callback(ctx: EmojiCallbackContext<Payload, Data>): Reply;
  /** Seconds, or a duration such as `"5m"`. The default, 0, is for ever. */
  ttl?: number | string | undefined;
  /** A role, a user id, or a list of them. The default is whoever is being answered, and sudo. */
  allowedSenders?: string | readonly string[] | undefined;
  /**
   * Take the presser's reaction away, where the bot has the power to. The default is true. With `"earlier"`, each
   * user's latest reaction stays, as their choice.
   */
  removeClicked?: boolean | "earlier" | undefined;
  /** Put a button back if it is removed. The default is true. */
  keepReactions?: boolean | undefined;
  /** JSON state. Changes to `ctx.data` are saved after each press. */
  data?: Data | undefined;
}

type AnyRows = KeyboardOptions<unknown, unknown>["rows"];

/** Buttons for a message: pass it to `utils.answer` as `replyMarkup`. */
export class EmojiKeyBoard<Payload = unknown, Data = Record<string, unknown>, Rows extends AnyRows = AnyRows> {
  readonly options: KeyboardOptions<Payload, Data>;

  constructor(options: KeyboardOptions<Payload, Data>);
  /** Buttons whose payloads are of several types give the callback their union. */
  constructor(
    options: Omit<KeyboardOptions<never, Data>, "rows" | "callback"> & {
      rows: Rows;
      callback(ctx: EmojiCallbackContext<Rows[number][number]["data"], Data>): Reply;
      data?: Data | undefined;
    },
  );
  constructor(options: object) {
    this.options = options as KeyboardOptions<Payload, Data>;
  }
}

export const closures: Map<number, Method> = new Map();
let lastClosure = 0;

export function toKeyboardSpec(keyboard: unknown): KeyboardSpec {
  if (!(keyboard instanceof EmojiKeyBoard))
    throw new TypeError("replyMarkup must be a new EmojiKeyBoard({ rows, callback })");
  const { rows, callback, ttl, allowedSenders, removeClicked, keepReactions, data } = keyboard.options;
  const { typist, typingHint } = keyboard.options as TypingSpec;
  return {
    typist,
    typingHint,
    rows: rows as KeyboardSpec["rows"],
    callback: referTo(callback),
    ttl: ttl ?? 0,
    allowedSenders: allowedSenders as KeyboardSpec["allowedSenders"],
    removeClicked: removeClicked ?? true,
    keepReactions: keepReactions ?? true,
    data: data ?? {},
  };
}

function referTo(callback: unknown): CallbackRef {
  if (typeof callback !== "function")
    throw new TypeError("A keyboard's callback must be a @loader.callback() method or a function");
  const method = nameOf("callback", callback as Method);
  if (method !== undefined) return { method };
  // Counting from the clock keeps a press meant for an earlier instance from reaching a closure of this one.
  lastClosure = Math.max(lastClosure + 1, realNow() * 1000);
  closures.set(lastClosure, callback as Method);
  return { closure: lastClosure };
}
