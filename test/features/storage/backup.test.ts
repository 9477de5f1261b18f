import { join } from "node:path";
import { expect, test, vi } from "vitest";
import { command } from "../../../src/app/cli/backup.ts";
import { openDataFolder } from "../../../src/db/open.ts";
import { scratch } from "../../support/bot.ts";
import { log } from "./engines/support.ts";

test.each([
  ["redis", true],
  ["sqlite", false],
])("a backup says what it leaves out (engine: %s)", async (engine, warns) => {
  const folder = scratch({ "config.yaml": `storage:\n  engine: ${engine}\n` });
  openDataFolder(join(folder, "data"), log).close();
  const printed = vi.spyOn(console, "log").mockImplementation(() => {});
  await command.run({ config: join(folder, "config.yaml") }, [join(folder, "copy")]);
  const text = printed.mock.calls.join("\n");
  printed.mockRestore();
  expect(text.includes("in Redis, and not in this backup")).toBe(warns);
});
