import { readFileSync, writeFileSync } from "node:fs";
import { codeOf, codeOrMessageOf, messageOf, PlainError } from "../../base/errors.ts";
import { decodeText } from "../../base/text.ts";
import { checkAccount, liveSession } from "../../matrix/auth/session.ts";
import { exportSession, importSession, openParcel } from "../../matrix/auth/transfer.ts";
import { confirmReplacing, describe, type LoginContext, withLoginContext } from "./login-context.ts";
import type { Prompts } from "./prompts.ts";
import { ACCOUNT_OPTIONS, accountFrom, type Flags, type Subcommand, textOf } from "./subcommand.ts";

export const command: Subcommand = {
  options: { ...ACCOUNT_OPTIONS, "passphrase-file": { type: "string" }, replace: { type: "boolean" } },
  takesOperands: true,
  async run(flags, [action, file, ...extra]) {
    if ((action !== "export" && action !== "import") || extra.length > 0)
      throw new PlainError("Write keymoji session export [FILE], or keymoji session import [FILE]");
    if (file?.startsWith("keymoji-session-1."))
      throw new PlainError("Give the exported session in a file or on standard input, not on the command line.");
    return withLoginContext(accountFrom(flags), (context) =>
      (action === "export" ? exportTo : importFrom)(context, flags, file),
    );
  },
};

async function exportTo(context: LoginContext, flags: Flags, file: string | undefined): Promise<void> {
  const { prompts, store } = context;
  if (!liveSession(context)) throw new PlainError('There is no session to export; run "keymoji login" first.');
  const fromFile = savedPassphrase(flags);
  const passphrase = fromFile ?? (await prompts.secret("passphrase"));
  if (fromFile === undefined && prompts.isInteractive && passphrase !== (await prompts.secret("passphrase again")))
    throw new PlainError("The two passphrases differ; try again.");
  const sealed = await exportSession(context, passphrase);
  if (file === undefined) console.log(sealed);
  else write(file, `${sealed}\n`);
  prompts.say(`Do not start Keymoji on this machine again: two copies of one device answer twice and spoil its keys.
Once the import has worked, run "keymoji logout --local" here.`);
  if (store.get("SELECT 1 FROM inbox WHERE set_aside_at IS NULL UNION ALL SELECT 1 FROM outbox"))
    prompts.say(
      "Some work here is unfinished, and does not move. To finish it, run the bot once more and export again.",
    );
}

async function importFrom(context: LoginContext, flags: Flags, file: string | undefined): Promise<void> {
  const { prompts, connections } = context;
  const fromFile = file === undefined ? undefined : read(file);
  const passphrase = savedPassphrase(flags) ?? (await prompts.secret("passphrase"));
  const parcel = await openParcel(fromFile ?? (await readPasted(prompts)), passphrase);
  checkAccount(context, parcel.session.userId);
  await confirmReplacing(context, flags);
  const leftover = await importSession(connections, context, parcel);
  console.log(`Imported ${describe(parcel.session)}. Keymoji must stay stopped on the machine that it came from.`);
  if (leftover) prompts.say(leftover);
}

async function readPasted(prompts: Prompts): Promise<string> {
  if (prompts.isInteractive) prompts.say("Paste the exported session (hidden), then enter an empty line.");
  let text = "";
  for (;;) {
    const line = await prompts.line("", { hidden: true });
    if (line === undefined || (prompts.isInteractive && text && !line)) return text;
    text += line;
  }
}

function savedPassphrase(flags: Flags): string | undefined {
  const file = textOf(flags["passphrase-file"]);
  return file === undefined ? undefined : read(file).split(/\r?\n/)[0];
}

function read(file: string): string {
  try {
    return decodeText(readFileSync(file));
  } catch (error) {
    throw new PlainError(`${file} cannot be read (${codeOrMessageOf(error)}); check the path.`);
  }
}

function write(file: string, text: string): void {
  try {
    writeFileSync(file, text, { flag: "wx" });
  } catch (error) {
    const fault = codeOf(error) === "EEXIST" ? "already exists" : `cannot be written (${messageOf(error)})`;
    throw new PlainError(`${file} ${fault}; name another file.`);
  }
}
