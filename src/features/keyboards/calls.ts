import * as z from "zod";
import { type HostCall, hostCall } from "../../sandbox/host-calls.ts";
import type { Run } from "../../sandbox/run.ts";
import type { Keyboards } from "./keyboards.ts";
import type { LiveKeyboard } from "./table.ts";

const onMessage = z.object({ roomId: z.string(), messageId: z.string(), movedTo: z.string().max(255).optional() });

/** What a callback's context can do to its keyboard. One that has closed, or is another module's, is left alone. */
export function keyboardCalls(keyboards: Keyboards, logRoom: string | undefined): HostCall[] {
  function withOwn(name: string, act: (keyboard: LiveKeyboard, movedTo: string | undefined) => void) {
    return ({ roomId, messageId, movedTo }: z.output<typeof onMessage>, run: Run): Promise<void> => {
      run.requireRoom(roomId, logRoom);
      return run.steps.write(name, () => {
        const keyboard = keyboards.onMessage(messageId);
        if (keyboard?.module === run.caller.key && keyboard.roomId === roomId) act(keyboard, movedTo);
      });
    };
  }

  return [
    hostCall(
      "keyboards.close",
      onMessage,
      withOwn("close", (keyboard, movedTo) => keyboards.close(keyboard, movedTo)),
    ),
    hostCall(
      "keyboards.refresh",
      onMessage,
      withOwn("refresh", (keyboard) => keyboards.buttons.show(keyboard)),
    ),
    hostCall(
      "keyboards.save",
      z.object({ keyboardId: z.string(), data: z.unknown() }),
      ({ keyboardId, data }, run) =>
        run.steps.write("save", () => {
          const keyboard = keyboards.table.byId(keyboardId);
          if (keyboard?.module === run.caller.key) keyboards.saveData(keyboard, data);
        }),
      { mayBeLast: true, target: ["keyboardId"] },
    ),
  ];
}
