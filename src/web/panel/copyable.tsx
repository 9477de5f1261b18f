import type { JSX } from "preact";
import { useRef, useState } from "preact/hooks";

/** A value to be taken elsewhere, with a button that copies it. */
export function Copyable({ value }: { value: string }): JSX.Element {
  const text = useRef<HTMLPreElement>(null);
  const [copied, setCopied] = useState<string>();
  async function copy(): Promise<void> {
    try {
      await navigator.clipboard.writeText(value);
      setCopied(value);
    } catch {
      // Over plain HTTP, away from loopback, a page has no clipboard.
      if (text.current) getSelection()?.selectAllChildren(text.current);
    }
  }
  return (
    <div class="copyable">
      <pre ref={text}>{value}</pre>
      <button type="button" onClick={copy}>
        {copied === value ? "Copied" : "Copy"}
      </button>
    </div>
  );
}
