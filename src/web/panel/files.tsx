import type { ComponentChildren, JSX } from "preact";
import { useLayoutEffect, useRef, useState } from "preact/hooks";

/** A file as the API takes it. */
export function encodeFile(file: File): Promise<{ name: string; base64: string }> {
  return new Promise((resolve, reject) => {
    const reader = new FileReader();
    reader.onerror = () => reject(new Error(`${file.name} cannot be read. If it is a folder, zip it first.`));
    reader.onload = () => resolve({ name: file.name, base64: /;base64,(.*)$/.exec(String(reader.result))?.[1] ?? "" });
    reader.readAsDataURL(file);
  });
}

type Taker = { onFile(file: File): void; children: ComponentChildren };

/** Takes a file that is dropped anywhere on the page, and shows its content while one is held over it. */
export function DropTarget({ onFile, children }: Taker): JSX.Element | null {
  // A counter, because each element that the pointer crosses fires its own "dragenter" and "dragleave".
  const [depth, setDepth] = useState(0);
  useLayoutEffect(() => {
    const listening = new AbortController();
    const on = (type: "dragenter" | "dragleave" | "dragover" | "drop", handle?: (files: FileList) => void): void =>
      addEventListener(
        type,
        (event) => {
          if (!event.dataTransfer?.types.includes("Files")) return;
          event.preventDefault();
          handle?.(event.dataTransfer.files);
        },
        { signal: listening.signal },
      );
    on("dragenter", () => setDepth((count) => count + 1));
    on("dragleave", () => setDepth((count) => Math.max(0, count - 1)));
    on("dragover");
    on("drop", (files) => {
      setDepth(0);
      if (files[0]) onFile(files[0]);
    });
    return () => listening.abort();
  }, [onFile]);
  return depth > 0 ? <div class="drop-veil">{children}</div> : null;
}

export function FileButton({
  onFile,
  children,
  ...button
}: Taker & { class?: string; disabled?: boolean; title?: string; "aria-label"?: string }): JSX.Element {
  const input = useRef<HTMLInputElement>(null);
  return (
    <>
      <button type="button" {...button} onClick={() => input.current?.click()}>
        {children}
      </button>
      <input
        ref={input}
        type="file"
        hidden
        onChange={({ currentTarget }) => {
          const file = currentTarget.files?.[0];
          // So that the same file, once mended, can be chosen again.
          currentTarget.value = "";
          if (file) onFile(file);
        }}
      />
    </>
  );
}
