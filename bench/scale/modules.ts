function source(name: string, imports: string, top: string, members: string, version = 0): string {
  return `import { ${imports} } from "keymoji";
export const Meta = { name: "${name}", description: "For the benchmark", version: "1.0.${version}", tags: [] };
${top}
@loader.tds
export class BenchModule extends loader.Module {
  strings = {};
  ${members}
}`;
}

/** A module with one command, `.<name> <text>`, which counts its uses in storage and repeats the text. */
export function smallModule(name: string, { zod = false, version = 0 } = {}): string {
  const members = `
  @loader.command({ help: "Repeat", allowedFor: "everyone"${zod ? ", args: z.object({ text: z.string() })" : ""} })
  async ${name}(_mx, event, args) {
    await this.db.set("uses", ((await this.db.get("uses")) ?? 0) + 1);
    return ${zod ? "args.text" : "event.args"};
  }`;
  return source(name, "loader", zod ? 'import * as z from "zod";' : "", members, version);
}

/** The files of `count` small modules, `m0` and up. By default every other one uses zod. */
export function smallModules(count: number, usesZod = (index: number) => index % 2 === 1): Record<string, string> {
  return Object.fromEntries(
    Array.from({ length: count }, (_, index) => [`m${index}.ts`, smallModule(`m${index}`, { zod: usesZod(index) })]),
  );
}

/** `.counter` opens a keyboard whose press edits it, `.talk` starts a dialog that never ends, and a watcher reads the rest. */
export const INTERACTIVE: string = source(
  "Interactive",
  "EmojiButton, EmojiKeyBoard, loader, statesGroup, utils",
  'const Talk = statesGroup("Talk", ["listening"]);',
  `
  @loader.command({ help: "Open a keyboard", allowedFor: "everyone" })
  async counter(mx, event) {
    const rows = [[new EmojiButton({ emoji: "➕", data: "more" })]];
    const options = { rows, callback: this.pressed, data: { count: 0 }, allowedSenders: "everyone" };
    await utils.answer(mx, "Count: 0", { event, replyMarkup: new EmojiKeyBoard(options) });
  }

  @loader.callback()
  async pressed(ctx) {
    await ctx.edit("Count: " + ++ctx.data.count);
  }

  @loader.command({ help: "Start a dialog", allowedFor: "everyone" })
  async talk(mx, event) {
    await mx.fsm.setState(event, Talk.listening);
    return "Listening";
  }

  @loader.state(Talk.listening)
  async heard(_mx, _event, ctx, text) {
    await ctx.updateData({ text });
    return text;
  }

  @loader.watcher(/^anyone there/)
  watched() {
    return "Here";
  }`,
);
