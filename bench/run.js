import { register } from "node:module";

register("./typescript.js", import.meta.url);
process.setSourceMapsEnabled(true);
await import("./main.ts");
