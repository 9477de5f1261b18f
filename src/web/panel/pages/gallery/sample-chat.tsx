import type { JSX } from "preact";

const KEYBOARD = /^(?:\[[^\s\]]+\] ?)+$/;

/** What a line of a README's chat is, and its text without the marks that say so. */
function readLine(line: string): [kind: "user" | "aside" | "keys" | "bot", text: string] {
  if (!line.startsWith("> ")) return [KEYBOARD.test(line) ? "keys" : "bot", line];
  const [, verb, rest = ""] = /^> (?:\/(tap|as|reply) )?(.*)/.exec(line) ?? [];
  if (verb === "tap") return ["aside", `taps ${rest}`];
  if (verb === "as") return ["aside", rest === "you" ? "now you" : `now ${rest}`];
  return /^\(.*\)$/.test(rest) ? ["aside", rest.slice(1, -1)] : ["user", verb ? `↩ ${rest}` : rest];
}

export function SampleChat({ of, text }: { of: string; text: string }): JSX.Element {
  return (
    // biome-ignore lint/a11y/noNoninteractiveTabindex: it scrolls, so a keyboard must be able to reach it
    <section class="sample" aria-label={`A chat with ${of}`} tabIndex={0}>
      {text.split("\n").map((line, at) => {
        const [kind, shown] = readLine(line);
        return (
          <p key={at} class={`sample-${kind}`}>
            {kind === "keys" ? shown.split(" ").map((key) => <span key={key}>{key.slice(1, -1)}</span>) : shown}
          </p>
        );
      })}
    </section>
  );
}
