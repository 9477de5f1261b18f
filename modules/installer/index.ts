export { InstallerModule } from "./module.ts";

export const Meta = {
  name: "Installer",
  description: "Installs, upgrades and removes modules",
  version: "1.0.0",
  tags: ["core"],
};
