import { loader, type MessageEvent, type Mx, type Text } from "keymoji";
import type { CancelEventData } from "keymoji/admin";

export const Meta = {
  name: "Ping",
  description: "Shows that the bot is answering, and ends its questions",
  version: "1.0.0",
  tags: ["core"],
};

@loader.tds
export class PingModule extends loader.Module {
  strings = { pong: "🏓 Pong!", cancelled: "Cancelled.", nothingToCancel: "There is nothing to cancel." };

  @loader.command({ help: "Check that the bot is answering" })
  ping(): Text {
    return this.t("pong");
  }

  // The host has ended the sender's dialogs and waits by now, since they belong to other modules.
  @loader.command({ help: "Leave the dialog or question that you are in", allowedFor: "everyone" })
  cancel(_mx: Mx, event: MessageEvent & Partial<CancelEventData>): Text {
    return this.t(event.hasCancelled ? "cancelled" : "nothingToCancel");
  }
}
