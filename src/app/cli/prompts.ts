import { createInterface, type Interface } from "node:readline";
import { Writable } from "node:stream";
import { PlainError } from "../../base/errors.ts";
import { printable } from "./printable.ts";

/** Questions on standard error. With no terminal, each answer is the next line of standard input. */
export class Prompts {
  readonly isInteractive: boolean = process.stdin.isTTY === true;
  #reader: { terminal: Interface; lines: AsyncIterator<string> } | undefined;
  #echoes = false;

  say(text: string): void {
    console.error(printable(text));
  }

  /** Undefined once the input has ended. */
  async line(question: string, { hidden = false } = {}): Promise<string | undefined> {
    this.#reader ??= this.#open();
    const { terminal, lines } = this.#reader;
    if (this.isInteractive) {
      this.#echoes = true;
      terminal.setPrompt(question);
      terminal.prompt();
      this.#echoes = !hidden;
    }
    const next = await lines.next();
    if (this.isInteractive && (hidden || next.done) && question) process.stderr.write("\n");
    this.#echoes = false;
    return next.done ? undefined : next.value;
  }

  async secret(name: string, fallback?: string): Promise<string> {
    const hint = fallback === undefined ? "hidden" : "hidden; Enter takes the config's";
    const answer = (await this.line(`The ${name} (${hint}): `, { hidden: true })) || fallback;
    if (!answer) throw new PlainError(`No ${name} was given; type it, or pass it as a line on standard input.`);
    return answer;
  }

  /** Asks a yes-or-no question. Always false without a terminal, where consent must be given with a flag. */
  async confirm(question: string): Promise<boolean> {
    return this.isInteractive && /^\s*y(es)?\s*$/i.test((await this.line(`${question} [y/N] `)) ?? "");
  }

  close(): void {
    this.#reader?.terminal.close();
  }

  #open(): { terminal: Interface; lines: AsyncIterator<string> } {
    const output = new Writable({
      write: (chunk, _encoding, done) => {
        if (this.#echoes) process.stderr.write(chunk);
        done();
      },
    });
    const terminal = createInterface({ input: process.stdin, output, terminal: this.isInteractive, historySize: 0 });
    // While readline holds the terminal, Ctrl-C arrives as a key and not as a signal.
    terminal.on("SIGINT", () => {
      terminal.close();
      process.kill(process.pid, "SIGINT");
    });
    return { terminal, lines: terminal[Symbol.asyncIterator]() };
  }
}
