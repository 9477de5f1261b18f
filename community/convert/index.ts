export { ConvertModule } from "./module.ts";

export const Meta = {
  name: "Convert",
  description: "Converts lengths, weights, volumes and temperatures",
  version: "1.0.0",
  tags: ["tools", "units"],
};
