import { spawnSync } from "node:child_process";
import { existsSync, readFileSync, symlinkSync, writeFileSync } from "node:fs";
import { delimiter, join } from "node:path";
import { expect, test } from "vitest";
import { packageRoot } from "../../src/base/paths.ts";
import { scratch } from "../support/bot.ts";
import { fencesOf, read } from "./examples.ts";

const PAGE = "docs/modules/tutorial.md";

// Commands, file names and code all come from the page, and nothing in them is changed.
test.skipIf(process.platform === "win32")(
  "the tutorial works when it is followed to the letter",
  () => {
    const [home, bin, markdown] = [scratch(), scratch(), read(PAGE)];
    // This is the link that `npm link` makes.
    symlinkSync(join(packageRoot, "dist", "cli.js"), join(bin, "keymoji"));
    const env = { PATH: bin + delimiter + process.env.PATH, HOME: scratch(), npm_config_update_notifier: "false" };
    function type(cwd, commands) {
      const options = { cwd, env, encoding: "utf8", timeout: 50_000, killSignal: "SIGKILL" };
      const { status, stdout, stderr } = spawnSync("sh", ["-ec", commands], options);
      expect(status, `${commands}\n${stdout}${stderr}`).toBe(0);
      return stdout;
    }

    const making = fencesOf(PAGE, markdown).find(({ text }) => text.startsWith("keymoji new"));
    const folder = join(home, /^cd (.+)/m.exec(making.text)[1]);
    type(home, making.text);

    const replaced = [...markdown.matchAll(/^Replace `(.+?)` with[\s\S]*?^```.*\n([\s\S]*?)^```$/gm)];
    expect(replaced.map(([, name]) => name)).toEqual(["index.ts", "index.test.js"]);
    for (const [, name, code] of replaced) {
      expect(readFileSync(join(folder, name), "utf8")).not.toBe(code);
      writeFileSync(join(folder, name), code);
    }
    const [, title] = /^test\("(.+?)"/m.exec(replaced[1][2]);
    const commands = [...markdown.slice(markdown.indexOf("## Test it")).matchAll(/`(npm .+?)`/g)];
    expect(commands.map(([, command]) => type(folder, command)).join("")).toContain(title);
    expect(existsSync(join(folder, /`(\w+\.zip)`/.exec(markdown)[1]))).toBe(true);
  },
  120_000,
);
