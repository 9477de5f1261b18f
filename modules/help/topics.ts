import type { HelpCommand, HelpEntry } from "keymoji/admin";

export type Topic =
  | { kind: "module"; module: HelpEntry }
  /** A command and its subcommands. */
  | { kind: "command"; module: HelpEntry; commands: HelpCommand[] }
  /** Each module has only the commands that the tag covers. */
  | { kind: "tag"; tag: string; modules: HelpEntry[] };

const has = (names: string[], wanted: string): boolean => names.some((name) => name.toLowerCase() === wanted);

/** What a word is about. A bare one is tried as a module, a command and a tag; the prefix or "#" says which is meant. */
export function findTopic(all: HelpEntry[], typed: string, prefix: string): Topic | undefined {
  const word = typed.toLowerCase().replace(/\s+/g, " ");
  const bare = (name: string): Topic | undefined => asModule(all, name) ?? asCommand(all, name) ?? asTag(all, name);
  const unprefixed = word.startsWith(prefix.toLowerCase()) ? word.slice(prefix.length).trim() : undefined;
  // The word as it was typed comes first, since a prefix may be letters that also begin a name.
  return (
    bare(word) ??
    (unprefixed ? (asCommand(all, unprefixed) ?? bare(unprefixed)) : undefined) ??
    (word.startsWith("#") ? asTag(all, word.slice(1)) : undefined)
  );
}

function asModule(all: HelpEntry[], wanted: string): Topic | undefined {
  const module = all.find(({ name }) => has([name], wanted));
  return module && { kind: "module", module };
}

function asCommand(all: HelpEntry[], wanted: string): Topic | undefined {
  for (const module of all) {
    const command = module.commands.find(({ name, aliases }) => has([name, ...aliases], wanted));
    const start = `${command?.name.toLowerCase() ?? wanted} `;
    const subcommands = module.commands.filter(
      (other) =>
        other !== command && [other.name, ...other.aliases].some((name) => name.toLowerCase().startsWith(start)),
    );
    const commands = command ? [command, ...subcommands] : subcommands;
    if (commands.length > 0) return { kind: "command", module, commands };
  }
  return undefined;
}

function asTag(all: HelpEntry[], tag: string): Topic | undefined {
  const modules = all.flatMap((module) => {
    if (has(module.tags, tag)) return module;
    const commands = module.commands.filter(({ tags }) => has(tags, tag));
    return commands.length > 0 ? { ...module, commands } : [];
  });
  return modules.length > 0 ? { kind: "tag", tag, modules } : undefined;
}
