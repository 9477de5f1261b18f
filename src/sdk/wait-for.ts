import { send } from "./answer.ts";
import { toEvent } from "./events.ts";
import { call } from "./host.ts";
import { EmojiKeyBoard } from "./keyboard.ts";
import type { EmojiCallbackContext, PressWaitOptions, WaitFor } from "./mx-types.ts";
import type { EventData } from "./protocol.ts";
import { register } from "./registry.ts";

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
