import { describe } from "vitest";
import { memoryEngine } from "../../../../src/app/runtime.ts";
import { SqliteEngine } from "../../../../src/features/storage/engines/sqlite.ts";
import { engineContract } from "./contract.ts";

describe("SQLite", () =>
  engineContract(
    (store) => new SqliteEngine(store),
    () => ({ engine: "sqlite" }),
  ));
describe("memory", () => engineContract(memoryEngine, () => ({ engine: "memory" })));
