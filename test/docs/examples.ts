// Finds the fenced examples of README.md and the pages under docs/. A fence's first line says how it is tested:
//
//   ```ts or ```js        A whole module. It is loaded in the real runtime, and TypeScript is type-checked.
//   ```ts file=lib/a.ts   A further file of the page's next module, which then is a folder with that as its index.
//                         Any language may have a file=.
//   ```chat               A transcript as `keymoji try` prints it: lines that start with "> " are typed, and the rest
//                         must be what the bot answers, with "…" standing for any text within a line. It is played
//                         against the nearest module above it, and goes on from that module's earlier transcripts.
//   ```chat with=a,b      The same, on a new bot with these modules, by their paths in the repository.
//   ```js test            A test for `node --test`, run beside the nearest module above it, which is ./example.ts.
//                         The page must tell its reader that name.
//   ```js tutorial        The tutorial's test, which tutorial.test.ts runs in the folder that the page has made.
//   ```yaml               A config.yaml, which must load.
//   ```ts untested        Not run, whatever the language: a fragment, or YAML that is not Keymoji's.
//   ```sh, ```text, ```json   Not run.
//
// Any other fence is an error, so that a slip of the pen cannot take an example out of the tests.
//
// With UPDATE_CHATS=1, a transcript that differs is rewritten to what the bot answers. For one page:
//
//   UPDATE_CHATS=1 npx vitest run test/docs -t "example at.*menus.md"
import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { packageRoot } from "../../src/base/paths.ts";

export interface Fence {
  /** Such as `docs/modules/basics.md:12`. */
  where: string;
  text: string;
}

/** What one bot loads, and the transcripts that are played against it in turn. */
export interface Scene {
  where: string;
  files: Record<string, string>;
  paths: string[];
  chats: Fence[];
}

const NOT_RUN = ["sh", "text", "json"];

export const pages = [
  "README.md",
  "repository/README.md",
  ...readdirSync(join(packageRoot, "docs"), { recursive: true, encoding: "utf8" })
    .filter((name) => name.endsWith(".md"))
    .map((name) => `docs/${name.replaceAll("\\", "/")}`),
];

export const read = (page: string) => readFileSync(join(packageRoot, page), "utf8");

/** Whether a line is the expected one, in which "…" stands for any text. */
export function fits(line, expected = "") {
  const parts = expected.split("…").map((part) => part.replace(/[\\^$.*+?()[\]{}|]/g, "\\$&"));
  return new RegExp(`^${parts.join(".*")}$`).test(line);
}

export function fencesOf(page: string, markdown: string) {
  return [...markdown.matchAll(/^( *)(`{3,})(.*)\n([\s\S]*?)^ *\2$/gm)].map(
    ({ 1: indent, 3: info, 4: body, index }) => {
      const [language, ...words] = info.trim().split(/\s+/);
      const where = `${page}:${markdown.slice(0, index).split("\n").length}`;
      const text = body.replace(new RegExp(`^${indent}`, "gm"), "");
      return { where, text, language, options: new Map(words.map((word) => word.split("="))) };
    },
  );
}

export function examplesOf(page: string, markdown = read(page)) {
  const scenes: Scene[] = [];
  const configs: Fence[] = [];
  const tests: (Fence & Pick<Scene, "files">)[] = [];
  let files: Record<string, string> = {};
  for (const { where, text, language, options } of fencesOf(page, markdown)) {
    if (options.has("untested") || options.has("tutorial")) continue;
    if (options.has("file")) files[`example/${options.get("file")}`] = text;
    else if (options.has("test")) tests.push({ where, text, files: scenes.at(-1)?.files ?? {} });
    else if (language === "yaml") configs.push({ where, text });
    else if (language === "ts" || language === "js") {
      const entry = `example${Object.keys(files).length > 0 ? "/index" : ""}.${language}`;
      scenes.push({ where, files: { ...files, [entry]: text }, paths: [], chats: [] });
      files = {};
    } else if (language === "chat") {
      const paths = options.get("with")?.split(",");
      if (paths || scenes.length === 0) scenes.push({ where, files: {}, paths: paths ?? [], chats: [] });
      scenes.at(-1).chats.push({ where, text });
    } else if (!NOT_RUN.includes(language)) {
      throw new Error(`${where}: no test knows the fence "${language}"; see test/docs/examples.ts`);
    }
  }
  if (Object.keys(files).length > 0) throw new Error(`${page}: no module follows ${Object.keys(files)}`);
  return { scenes, configs, tests };
}
