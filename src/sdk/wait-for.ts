import { send } from "./answer.ts";
import { toEvent } from "./events.ts";
import { call } from "./host.ts";
import type { Text } from "./html.ts";
import { type EmojiButton, EmojiKeyBoard } from "./keyboard.ts";
import type { EventData, Gesture } from "./protocol.ts";
import { register } from "./registry.ts";
import type { EmojiCallbackContext, MessageEvent } from "./types.ts";

export interface WaitOptions {
  /** Seconds, or a duration of at most ten minutes. The default is two minutes. */
  timeout?: number | string;
}

export interface PressWaitOptions<Payload> extends WaitOptions {
  /** The question that the buttons go under. */
  text: Text;
  rows: readonly (readonly EmojiButton<Payload>[])[];
  /** The default is whoever is being answered, and sudo. */
  allowedSenders?: string | readonly string[];
}

export interface AwaitedPress<Payload> {
  payload: Payload;
  key: string;
  sender: string;
  gesture: Gesture;
  /** The question's message, for `editId`. Its keyboard has closed. */
  messageId: string;
}

/** Pauses a handler for the user who is being answered. It resolves to `undefined` at the timeout. */
export interface WaitFor {
  /** Their next message in this room. A command of theirs calls the wait off. */
  (what: "reply", options?: WaitOptions & { text?: Text }): Promise<MessageEvent | undefined>;
  /** Asks a question with buttons, and awaits the first press. */
  <Payload>(what: "press", options: PressWaitOptions<Payload>): Promise<AwaitedPress<Payload> | undefined>;
}

const pressed = register("callback", "mx.waitFor", async (ctx: EmojiCallbackContext<unknown, { id: string }>) => {
  const { payload, key, sender, gesture, messageId } = ctx;
  await ctx.close();
  await call("waits.resolve", { id: ctx.data.id, result: { payload, key, sender, gesture, messageId } });
});

export const waitFor = async function waitFor(
  what: string,
  options: Partial<PressWaitOptions<unknown>> = {},
): Promise<unknown> {
  if (what !== "reply" && what !== "press") throw new TypeError('mx.waitFor waits for a "reply" or a "press"');
  const { text, rows = [], allowedSenders, timeout = "2m" } = options;
  const open = (): Promise<string> => call("waits.open", { takesReply: what === "reply", timeout });
  if (what === "reply") {
    // The time runs from when the question has been sent.
    if (text !== undefined) await send(text, {}, true);
    const event = (await call("waits.result", { id: await open() })) as EventData | null;
    return event ? toEvent(event) : undefined;
  }
  const id = await open();
  await send(
    text ?? "",
    { replyMarkup: new EmojiKeyBoard({ rows, callback: pressed, allowedSenders, ttl: timeout, data: { id } }) },
    false,
  );
  return (await call("waits.result", { id })) ?? undefined;
} as WaitFor;
