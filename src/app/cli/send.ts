import { readFileSync, statSync } from "node:fs";
import { basename } from "node:path";
import { buffer } from "node:stream/consumers";
import { codeOrMessageOf, PlainError } from "../../base/errors.ts";
import { decodeText } from "../../base/text.ts";
import { MIB } from "../../config/schema.ts";
import { askService } from "../requests/ask.ts";
import { ACCOUNT_OPTIONS, configFrom, existingAccountIn, type Subcommand, textOf, textsOf } from "./subcommand.ts";

const USAGE = `Name the room and give the text: keymoji send '#ops:example.org' 'The backup is done'
Put the room in single quotes, since a shell gives # and ! meanings of its own. The text may also come on standard input.`;

export const command: Subcommand = {
  options: {
    ...ACCOUNT_OPTIONS,
    markdown: { type: "boolean", short: "m" },
    file: { type: "string", short: "f" },
    mention: { type: "string", multiple: true },
    thread: { type: "string" },
    reply: { type: "string" },
    id: { type: "string" },
  },
  takesOperands: true,
  async run(flags, [room, ...words]) {
    const path = textOf(flags.file);
    const typed = words.join(" ");
    const readsInput = typed === "-" || (words.length === 0 && path === undefined);
    if (room === undefined || (readsInput && typed === "" && process.stdin.isTTY)) throw new PlainError(USAGE);
    const config = configFrom(flags, { needsSecrets: false });
    const { account, limits } = existingAccountIn(config, flags);
    const { state, eventIds } = await askService({ dataDir: config.dataDir, account }, "messages.send", {
      room,
      text: readsInput ? await readInput() : typed,
      markdown: flags.markdown === true,
      mentions: textsOf(flags.mention).flatMap((users) => users.split(",")),
      threadId: textOf(flags.thread),
      replyToId: textOf(flags.reply),
      id: textOf(flags.id),
      ...(path !== undefined && { name: basename(path), base64: readFile(path, limits.upload) }),
    });
    for (const id of eventIds) console.log(id);
    if (state === "queued")
      console.error("The homeserver has yet to take the message. It is stored, and will be sent.");
    return 0;
  },
};

async function readInput(): Promise<string> {
  return decodeText(await buffer(process.stdin)).trimEnd();
}

function readFile(path: string, largest: number): string {
  try {
    if (statSync(path).size <= largest) return readFileSync(path, "base64");
  } catch (error) {
    throw new PlainError(`${path} cannot be read (${codeOrMessageOf(error)}); check the path.`);
  }
  throw new PlainError(`${path} is larger than ${largest / MIB} MiB (limits.upload).`);
}
