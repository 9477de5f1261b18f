import { parse } from "@babel/parser";
import { build } from "esbuild";
import { expect, it } from "vitest";
import { GlobalUses } from "../../src/loader/global-object.ts";
import { ENTRY, memoryPlugin } from "../../src/loader/plugin.ts";
import { sdkDir, sourceOf } from "./support.ts";

it("keeps files on disk out of a build even if a computed import escapes the screening", async () => {
  // esbuild expands this from the working folder, and finds the test SDK's admin.ts.
  const text = 'require("./test/loader/sdk/adm" + rest);';
  const readScript = (file) => ({ file, text, program: parse("").program });
  const failure = await build({
    stdin: { contents: `import "${ENTRY}";` },
    plugins: [
      memoryPlugin({
        source: sourceOf(text),
        readScript,
        builtin: false,
        sdkDir,
        isDeclared: () => false,
        globalUses: new GlobalUses(sdkDir),
      }),
    ],
    bundle: true,
    write: false,
    logLevel: "silent",
  }).catch((error) => error);
  expect(failure.errors).toMatchObject([{ text: expect.stringContaining("cannot be computed") }]);
  expect(failure.message).not.toContain("admin.ts");
});
