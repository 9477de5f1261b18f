import type { JSX } from "preact";
import type { IssuedKey } from "../../../../manage/types/keys.ts";
import { Copyable } from "../../copyable.tsx";
import { Modal, Notice } from "../../ui.tsx";

export function Issued({ issued, onClose }: { issued: IssuedKey; onClose(): void }): JSX.Element {
  return (
    <Modal title={`The key for ${issued.name}`} onClose={onClose}>
      <Notice tone="warn">Copy it now. It is shown only this once.</Notice>
      <h3>Token</h3>
      <Copyable value={issued.token} />
      {issued.signingSecret && (
        <>
          <h3>Signing secret</h3>
          <Copyable value={issued.signingSecret} />
        </>
      )}
      <p class="muted">
        Send the token in the header <code>Authorization: Bearer …</code>
      </p>
      <div class="row to-end">
        <button type="button" class="primary" onClick={onClose}>
          Done
        </button>
      </div>
    </Modal>
  );
}
