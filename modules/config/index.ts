export { ConfigModule } from "./module.ts";

export const Meta = {
  name: "Config",
  description: "Shows and changes the settings of modules, and sets the bot's profile",
  version: "1.0.0",
  tags: ["core"],
};
