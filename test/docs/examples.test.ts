import { spawnSync } from "node:child_process";
import { existsSync, symlinkSync } from "node:fs";
import { dirname, join } from "node:path";
import { afterAll, describe, expect, it } from "vitest";
import { TerminalChat, YOU } from "../../src/app/cli/terminal-chat.ts";
import { packageRoot } from "../../src/base/paths.ts";
import { loadConfig } from "../../src/config/load.ts";
import { scratch, startBot } from "../support/bot.ts";
import { nodeTest, project } from "../support/project.ts";
import { examplesOf, fits, pages, read } from "./examples.ts";
import { rewriteFences } from "./rewrite.ts";

const TIMEOUT_MS = 5000;

const examples = pages.map((page) => examplesOf(page));
const scenes = examples.flatMap((found) => found.scenes);
const configs = examples.flatMap((found) => found.configs);
const tests = examples.flatMap((found) => found.tests);

/** The anchors that GitHub gives a page's headings. It numbers those that repeat: `limits`, `limits-1`. */
function anchorsOf(page) {
  const headings = read(page)
    .replace(/```[\s\S]*?```/g, "")
    .matchAll(/^#+ (.*)/gm);
  const slugs = [...headings].map(([, heading]) =>
    heading
      .toLowerCase()
      .replace(/[^\p{L}\p{N}_ -]/gu, "")
      .replaceAll(" ", "-"),
  );
  return slugs.map((slug, index) => {
    const repeats = slugs.slice(0, index).filter((earlier) => earlier === slug).length;
    return repeats === 0 ? slug : `${slug}-${repeats}`;
  });
}

/** Whether a relative link on a page leads to a file, and to a heading in it if it names one. */
function resolves(page, link) {
  const [path, anchor] = link.split("#");
  const target = path === "" ? page : join(dirname(page), path);
  return existsSync(join(packageRoot, target)) && (anchor === undefined || anchorsOf(target).includes(anchor));
}

describe("the manual", () => {
  const rewritten = [];
  afterAll(() => rewriteFences(rewritten));

  it.each(scenes)("runs the example at $where", async ({ files, paths, chats }) => {
    const options = { paths: paths.map((path) => join(packageRoot, path)), config: { owners: [YOU], hints: true } };
    const { bot, logs } = await startBot(files, options);
    expect(bot.parts.registry.failures).toEqual([]);
    const printed = [];
    const terminal = new TerminalChat(bot, (text) => printed.push(...text.split("\n")));
    for (const { where, text } of chats) {
      const expected = text.trimEnd().split("\n");
      for (const typed of expected.filter((line) => line.startsWith("> "))) {
        printed.push(typed);
        terminal.enter(typed.slice(2));
        await bot.settle(TIMEOUT_MS);
        terminal.show();
      }
      const actual = printed.splice(0).map((line, index) => (fits(line, expected[index]) ? expected[index] : line));
      if (process.env.UPDATE_CHATS) rewritten.push({ where, text: actual.join("\n") });
      else expect(actual, where).toEqual(expected);
    }
    if (chats.length === 0) expect(logs.filter(({ level }) => level >= 50)).toEqual([]);
  });

  it("has modules that pass the type checker", () => {
    const files = scenes.flatMap(({ where, files }) =>
      Object.entries(files).map(([name, text]) => [`${where.replace(/\W/g, "-")}/${name}`, text]),
    );
    const settings = { extends: join(packageRoot, "tsconfig.json"), include: ["**/*.ts"] };
    const cwd = scratch({
      ...Object.fromEntries(files),
      "package.json": '{ "type": "module" }',
      "tsconfig.json": JSON.stringify(settings),
    });
    symlinkSync(join(packageRoot, "node_modules"), join(cwd, "node_modules"), "junction");
    const tsc = join(packageRoot, "node_modules", "typescript", "bin", "tsc");
    const { status, stdout, stderr } = spawnSync(process.execPath, [tsc], { cwd, encoding: "utf8" });
    expect({ status, output: stdout + stderr }).toEqual({ status: 0, output: "" });
  });

  it.each(tests)("passes the test at $where", ({ where, text, files }) => {
    expect(read(where.split(":")[0]), "the page names the module's file").toContain("`example.ts`");
    const { status, output } = nodeTest(project({ ...files, "example.test.js": text }));
    expect(output).toMatch(/^# pass [1-9]/m);
    expect(status, output).toBe(0);
  });

  it.each(configs)("loads the config at $where", ({ text }) => {
    const needsSecrets = !/\{ (file|env): /.test(text);
    expect(() => loadConfig({ env: {}, cwd: scratch({ "config.yaml": text }), needsSecrets })).not.toThrow();
  });

  it.each([...pages, "SECURITY.md", "CONTRIBUTING.md"])("links only to files and headings that exist in %s", (page) => {
    const prose = read(page).replace(/```[\s\S]*?```|`[^`\n]*`/g, "");
    const links = [...prose.matchAll(/\]\((?!\w+:)([^)]+)/g)].map(([, link]) => link);
    expect(links.filter((link) => !resolves(page, link))).toEqual([]);
  });

  it("lists every page in the README", () => {
    expect(pages.slice(1).filter((page) => !read("README.md").includes(`](${page})`))).toEqual([]);
  });

  it("refuses a fence that no test knows", () => {
    expect(() => examplesOf("page.md", "Text\n```typescript\nx\n```\n")).toThrow("page.md:2");
  });
});
