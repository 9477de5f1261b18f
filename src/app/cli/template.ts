// The files that `keymoji new` writes.

const KEYMOJI = "node node_modules/keymoji/dist/cli.js";

const TSCONFIG = {
  compilerOptions: {
    target: "ES2023",
    lib: ["ES2023", "WebWorker"],
    module: "Preserve",
    types: [],
    strict: true,
    verbatimModuleSyntax: true,
    allowImportingTsExtensions: true,
    noEmit: true,
  },
};

const json = (value: unknown): string => `${JSON.stringify(value, null, 2)}\n`;

/** The files of a new module, by name. */
export function templateFor(folderName: string, devDependencies: Record<string, string>): Record<string, string> {
  const name = folderName.replace(/(?:^|[-_]+)(.?)/g, (_, letter: string) => letter.toUpperCase());
  const command = name.toLowerCase();
  const scripts = {
    test: "node --test",
    typecheck: "tsc",
    try: `${KEYMOJI} try .`,
    check: `${KEYMOJI} check .`,
    pack: `${KEYMOJI} pack .`,
  };
  return {
    "index.ts": moduleText(name, command),
    "index.test.js": testText(name, command),
    "package.json": json({ private: true, type: "module", scripts, devDependencies }),
    "tsconfig.json": json(TSCONFIG),
    ".gitignore": "node_modules/\n*.zip\n",
  };
}

function moduleText(name: string, command: string): string {
  return `import type { EmojiCallbackContext, MessageEvent, Mx } from "keymoji";
import { EmojiButton, EmojiKeyBoard, loader, utils } from "keymoji";

export const Meta = {
  name: "${name}",
  description: "Greets people, and counts their waves",
  version: "0.1.0",
};

@loader.tds
export class ${name}Module extends loader.Module {
  strings = {
    hello: "Hello, <b>{name}</b>!",
    waves: "Waves so far: {count}",
  };

  @loader.command({ name: "${command}", help: "Say hello", usage: "[name]", allowedFor: "everyone" })
  async greet(mx: Mx, event: MessageEvent): Promise<void> {
    const rows = [[new EmojiButton({ emoji: "👋", data: 1 })]];
    const replyMarkup = new EmojiKeyBoard({ rows, callback: this.waved });
    await utils.answer(mx, this.t("hello", { name: event.args || "world" }), { event, replyMarkup });
  }

  @loader.callback()
  async waved(ctx: EmojiCallbackContext<number>): Promise<void> {
    const count = await this.db.increment("waves", ctx.payload);
    await ctx.edit(this.t("waves", { count }));
  }
}
`;
}

function testText(name: string, command: string): string {
  return `import assert from "node:assert/strict";
import { test } from "node:test";
import { startBot } from "keymoji/testing";

test("greets, and counts waves across a restart", async (t) => {
  const bot = await startBot({ modules: [new URL(".", import.meta.url)] });
  t.after(() => bot.close());

  assert.deepEqual(await bot.send(".${command} Ada"), ["Hello, Ada!"]);
  assert.deepEqual(await bot.press("👋"), ["Waves so far: 1"]);
  await bot.restart();
  assert.deepEqual(await bot.press("👋"), ["Waves so far: 2"]);
  assert.deepEqual(await bot.data("${name}"), { waves: 2 });
});
`;
}
