import { describe } from "vitest";
import { SqliteEngine } from "../../src/engines/sqlite.ts";
import { memoryEngine } from "../../src/runtime.ts";
import { engineContract } from "./contract.ts";

describe("SQLite", () =>
  engineContract(
    (store) => new SqliteEngine(store),
    () => ({ engine: "sqlite" }),
  ));
describe("memory", () => engineContract(memoryEngine, () => ({ engine: "memory" })));
