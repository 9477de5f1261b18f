import type { JSX } from "preact";
import { useRef, useState } from "preact/hooks";
import type { IssuedKey } from "../../../api/keys.ts";
import { Field, Modal, Notice } from "../../ui.tsx";

export function Issued({ issued, onClose }: { issued: IssuedKey; onClose(): void }): JSX.Element {
  return (
    <Modal title={`The key for ${issued.name}`} onClose={onClose}>
      <Notice tone="warn">Copy it now. It is shown only this once.</Notice>
      <Secret label="Token" value={issued.token} />
      {issued.signingSecret && <Secret label="Signing secret" value={issued.signingSecret} />}
      <p class="muted">
        Send the token in the header <code>Authorization: Bearer …</code>
      </p>
      <form method="dialog" class="row to-end">
        <button type="submit" class="primary">
          Done
        </button>
      </form>
    </Modal>
  );
}

function Secret({ label, value }: { label: string; value: string }): JSX.Element {
  const input = useRef<HTMLInputElement>(null);
  const [caption, setCaption] = useState("Copy");
  async function copy(): Promise<void> {
    input.current?.select();
    try {
      await navigator.clipboard.writeText(value);
      setCaption("Copied");
    } catch {
      // A page that is served over plain HTTP from another machine has no clipboard.
      setCaption("Selected: copy it by hand");
    }
  }
  return (
    <div class="form inline">
      <Field label={label}>
        <input ref={input} readOnly value={value} onFocus={(event) => event.currentTarget.select()} />
      </Field>
      <button type="button" aria-live="polite" onClick={copy}>
        {caption}
      </button>
    </div>
  );
}
