export { AccessModule } from "./module.ts";

export const Meta = {
  name: "Access",
  description: "Says who may use what, and sets up rooms",
  version: "1.0.0",
  tags: ["core"],
};
