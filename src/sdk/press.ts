import { answer } from "./answer.ts";
import { currentRun } from "./context.ts";
import { call, callLast } from "./host.ts";
import type { ArgsOf } from "./host-calls.ts";
import { merge } from "./merge.ts";
import { mx } from "./mx.ts";
import type { EmojiCallbackContext } from "./mx-types.ts";
import type { PressData } from "./protocol.ts";

const QUICK_CALLS = /^(db\.|log$|keyboards\.save$)/;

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
  const run = currentRun();
  run.shared = {
    // Others get the keyboard while this callback waits for something slow, and must see what it has changed so far.
    beforeCall(method) {
      if (QUICK_CALLS.test(method)) return;
      try {
        save(callLast);
      } catch {
        // The data is no JSON at the moment. If it stays so, the callback's end says that.
      }
    },
    refresh(current) {
      if (current === null) return void Object.assign(ctx, { isClosed: true });
      const base = JSON.parse(saved) as unknown;
      saved = JSON.stringify(current);
      ctx.data = merge(base, ctx.data, current);
    },
  };
  const ctx: EmojiCallbackContext<unknown, unknown> = {
    ...press,
    mx,
    isClosed: false,
    tapsStay: press.tapsStay ?? false,
    edit: (text, options) => answer(mx, text, { ...options, event: press, editId: messageId }),
    reply: (text, options) => answer(mx, text, { ...options, event: press }),
    react: (key) => call("messages.react", { roomId, eventId: messageId, key }),
    close: () => call("keyboards.close", { roomId, messageId }),
    async refresh() {
      await save(call);
      await call("keyboards.refresh", { roomId, messageId });
    },
  };
  const end = (): void => {
    run.shared = undefined;
    save(callLast);
  };
  return [ctx, end];
}
