import { parseArgs } from "node:util";
import { codeOf, messageOf, PlainError } from "../../base/errors.ts";
import { nearest } from "../../base/suggest.ts";
import { keymojiVersion } from "../../base/version.ts";
import { keepHeapSmall } from "./heap-tuning.ts";
import type { Flags, Subcommand } from "./subcommand.ts";

const SUBCOMMANDS: Record<string, { usage: string; summary: string; load(): Promise<{ command: Subcommand }> }> = {
  run: {
    usage: "[--config FILE] [--watch]",
    summary: "Runs the bot, or with --account only some; --watch reloads modules on save",
    load: loadRun,
  },
  login: {
    usage: "[USER|SERVER] [--method WAY]",
    summary: "Signs in by password, token, sso or oauth; also takes --homeserver and --replace",
    load: () => import("./login.ts"),
  },
  logout: {
    usage: "[--local]",
    summary: "Signs the device out, and forgets its token and keys",
    load: () => import("./logout.ts"),
  },
  session: {
    usage: "export|import [FILE]",
    summary: "Moves the device and its keys; also takes --passphrase-file and --replace",
    load: () => import("./session.ts"),
  },
  panel: {
    usage: "[--config FILE]",
    summary: "Prints a new one-time link to the panel; --sign-out ends every session first",
    load: () => import("./panel.ts"),
  },
  keys: {
    usage: "ACTION [ID]",
    summary:
      "API keys: create --user @ID [--name, --plan, --signed], list, rotate, revoke, ban, unban, users, limit; takes --json",
    load: () => import("./keys.ts"),
  },
  send: {
    usage: "ROOM [TEXT]",
    summary:
      "Has the running bot send a text, or standard input; takes --markdown, --file, --mention, --thread, --reply, --id",
    load: () => import("./send.ts"),
  },
  accounts: {
    usage: "[ACTION NAME]",
    summary: "The running bot's named accounts: list, add [--user, --owner], on, off, remove; takes --json",
    load: () => import("./accounts.ts"),
  },
  appservice: {
    usage: "[FILE]",
    summary: "Writes an application service's registration; takes --server and --prefix",
    load: () => import("./appservice.ts"),
  },
  health: {
    usage: "[--config FILE]",
    summary: "Asks the running bot for /health, and fails unless it is well",
    load: () => import("./health.ts"),
  },
  new: {
    usage: "NAME",
    summary: "Writes a module's folder, with types and a test",
    load: () => import("./new.ts"),
  },
  try: {
    usage: "[PATH...]",
    summary: "Chats with modules in the terminal, with no homeserver, and reloads them on save",
    load: () => import("./try.ts"),
  },
  check: {
    usage: "PATH...",
    summary: "Validates module files, folders or zips, and lists their commands and permissions",
    load: () => import("./check.ts"),
  },
  pack: {
    usage: "[DIR]",
    summary: "Validates a module's folder, and writes it as a zip",
    load: () => import("./pack.ts"),
  },
  index: {
    usage: "[DIR]",
    summary: "Writes the index.json that makes a folder of modules a repository",
    load: () => import("./make-index.ts"),
  },
  backup: {
    usage: "[FOLDER] [--config FILE]",
    summary: "Copies the data and the modules, also while the bot runs",
    load: () => import("./backup.ts"),
  },
};

const ACCOUNT_HELP =
  "With several accounts, login, logout, session, panel, keys, send, health and backup take --account NAME.";

function loadRun(): Promise<{ command: Subcommand }> {
  keepHeapSmall();
  return import("./run.ts");
}

function help(): string {
  const rows = Object.entries(SUBCOMMANDS).map(
    ([name, { usage, summary }]) => [`keymoji ${name} ${usage}`, summary] as const,
  );
  const width = Math.max(...rows.map(([usage]) => usage.length));
  const table = rows.map(([usage, summary]) => `  ${usage.padEnd(width)}  ${summary}`).join("\n");
  return `Usage:\n${table}\n\nWith no subcommand, it runs the bot. With no account, the panel lets you add one.\n${ACCOUNT_HELP}`;
}

async function findCommand(argv: string[]): Promise<[Subcommand, string[]]> {
  const [name, ...rest] = argv;
  if (name === undefined || name.startsWith("-")) return [(await loadRun()).command, argv];
  const entry = Object.hasOwn(SUBCOMMANDS, name) ? SUBCOMMANDS[name] : undefined;
  if (entry) return [(await entry.load()).command, rest];
  const meant = nearest(name, Object.keys(SUBCOMMANDS));
  throw new PlainError(`There is no subcommand "${name}"${meant ? `; did you mean "${meant}"?` : "."}\n${help()}`);
}

async function main(argv: string[]): Promise<number> {
  // What follows "--" is text, such as a message to send.
  const flags = argv.includes("--") ? argv.slice(0, argv.indexOf("--")) : argv;
  if (argv[0] === "help" || flags.includes("--help") || flags.includes("-h")) {
    console.log(help());
    return 0;
  }
  if (argv[0] === "--version") {
    console.log(keymojiVersion);
    return 0;
  }
  const [command, args] = await findCommand(argv);
  const { values, positionals } = parseArgs({
    args,
    options: command.options,
    allowPositionals: command.takesOperands === true,
  });
  return command.run(values as Flags, positionals);
}

function explain(error: unknown): number {
  const isMisuse = codeOf(error)?.startsWith("ERR_PARSE_ARGS");
  console.error(isMisuse ? `${messageOf(error)}\n${help()}` : error instanceof PlainError ? error.message : error);
  return 1;
}

const status = await main(process.argv.slice(2)).catch(explain);
// Output to a pipe is asynchronous on some systems, and exiting would cut it off.
await Promise.all([process.stdout, process.stderr].map((stream) => new Promise((done) => stream.write("", done))));
process.exit(status);
