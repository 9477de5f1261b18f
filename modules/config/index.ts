export { ConfigModule } from "./module.ts";

export const Meta = {
  name: "Config",
  description: "Shows and changes the settings of modules",
  version: "1.0.0",
  tags: ["core"],
};
