import type { JSX } from "preact";
import { useState } from "preact/hooks";
import type { Review } from "../../../../sdk/operations/installing.ts";
import { api } from "../../api.ts";
import { DropTarget, encodeFile, FileButton } from "../../files.tsx";
import { useAction } from "../../hooks.ts";
import { Button, Card, Field, Form, Notice } from "../../ui.tsx";

export function InstallCard({ onReview }: { onReview(review: Review): void }): JSX.Element {
  const { busy, error, run } = useAction();
  const [upload, setUpload] = useState<{ name: string; sent: number }>();
  async function send(file: File): Promise<void> {
    if (busy) return;
    const onProgress = (sent: number): void => setUpload({ name: file.name, sent });
    onProgress(0);
    await run(async () => onReview(await api("install.reviewFile", await encodeFile(file), { onProgress })));
    setUpload(undefined);
  }
  return (
    <Card title="Add a module">
      <div class="dropzone">
        {upload ? (
          <>
            <p role="status">{upload.sent < 1 ? `Uploading ${upload.name}` : `Checking ${upload.name}`}</p>
            <progress aria-label="Upload" value={upload.sent} />
          </>
        ) : (
          <>
            <p>Drop a module's file or zip here</p>
            <FileButton class="primary" disabled={busy} onFile={send}>
              Choose a file
            </FileButton>
            <small class="muted">You see what it can do before it is installed.</small>
          </>
        )}
      </div>
      <Form inline onSubmit={({ url = "" }) => run(async () => onReview(await api("install.reviewUrl", { url })))}>
        <Field label="Or its address">
          <input name="url" type="url" required placeholder="https://example.org/dice.zip" />
        </Field>
        <Button type="submit" busy={busy}>
          Review
        </Button>
      </Form>
      <Notice>{error}</Notice>
      <DropTarget onFile={send}>Drop to review this module</DropTarget>
    </Card>
  );
}
