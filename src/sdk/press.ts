import { answer } from "./answer.ts";
import { call, callLast } from "./host.ts";
import type { ArgsOf } from "./host-calls.ts";
import { mx } from "./mx.ts";
import type { EmojiCallbackContext } from "./mx-types.ts";
import type { PressData } from "./protocol.ts";

/** The callback's context, and a function that stores its `data` at the run's end, if that has changed. */
export function toPress({ keyboardId, ...press }: PressData): [EmojiCallbackContext<unknown, unknown>, () => void] {
  const { roomId, messageId } = press;
  let saved = JSON.stringify(press.data);
  const save = <T>(ask: (method: "keyboards.save", args: ArgsOf<"keyboards.save">) => T): T | undefined => {
    const now = JSON.stringify(ctx.data);
    if (now === saved) return undefined;
    saved = now;
    return ask("keyboards.save", { keyboardId, data: ctx.data ?? {} });
  };
  const ctx: EmojiCallbackContext<unknown, unknown> = {
    ...press,
    mx,
    edit: (text, options) => answer(mx, text, { ...options, event: press, editId: messageId }),
    reply: (text, options) => answer(mx, text, { ...options, event: press }),
    react: (key) => call("messages.react", { roomId, eventId: messageId, key }),
    close: () => call("keyboards.close", { roomId, messageId }),
    async refresh() {
      await save(call);
      await call("keyboards.refresh", { roomId, messageId });
    },
  };
  return [ctx, () => save(callLast)];
}
