import type { ComponentChildren, JSX } from "preact";
import { useState } from "preact/hooks";
import { useAction } from "../hooks.ts";
import { Button, Form, Modal, Notice } from "../ui.tsx";

interface AskProps {
  /** The text of the button that opens the dialog. */
  label: string;
  title: string;
  /** The text of the button that does the work; `label` if left out. */
  verb?: string;
  look?: "primary" | "danger";
  work(values: Record<string, string>): Promise<unknown>;
  onDone(): void;
  /** A warning, or the fields of a form. */
  children: ComponentChildren;
}

/** A button that asks before it acts. After a refusal the dialog stays open, with what was typed. */
export function Ask(props: AskProps): JSX.Element {
  const [isOpen, setOpen] = useState(false);
  const close = (): void => setOpen(false);
  return (
    <>
      <button type="button" class={props.look} aria-haspopup="dialog" onClick={() => setOpen(true)}>
        {props.label}
      </button>
      {isOpen && (
        <Modal title={props.title} onClose={close}>
          <Question {...props} close={close} />
        </Modal>
      )}
    </>
  );
}

function Question({
  label,
  verb = label,
  look,
  work,
  onDone,
  children,
  close,
}: AskProps & { close(): void }): JSX.Element {
  const action = useAction(() => {
    close();
    onDone();
  });
  return (
    <Form onSubmit={(values) => action.run(() => work(values))}>
      {children}
      <Notice>{action.error}</Notice>
      <div class="row to-end">
        <button type="button" onClick={close}>
          Cancel
        </button>
        <Button type="submit" class={look ?? "primary"} busy={action.busy}>
          {verb}
        </Button>
      </div>
    </Form>
  );
}
