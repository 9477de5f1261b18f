import { loader, type Text } from "keymoji";

export const Meta = {
  name: "Ping",
  description: "Shows that the bot is answering",
  version: "1.0.0",
  tags: ["core"],
};

@loader.tds
export class PingModule extends loader.Module {
  strings = { pong: "🏓 Pong!" };

  @loader.command({ help: "Check that the bot is answering" })
  ping(): Text {
    return this.t("pong");
  }
}
