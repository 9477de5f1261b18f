// The parts that every page is made of.
import type { ComponentChildren, ComponentProps, JSX } from "preact";
import { useEffect, useId, useLayoutEffect, useRef } from "preact/hooks";
import type { Query } from "./hooks.ts";

type Children = { children?: ComponentChildren };

export function Page({
  title,
  lead,
  actions,
  children,
}: Children & { title: string; lead?: string; actions?: ComponentChildren }): JSX.Element {
  useEffect(() => {
    document.title = `${title} · Keymoji`;
  }, [title]);
  return (
    <>
      <header class="page-head">
        <div>
          <h1>{title}</h1>
          {lead && <p class="muted">{lead}</p>}
        </div>
        {actions && <div class="row">{actions}</div>}
      </header>
      {children}
    </>
  );
}

export function Card({
  title,
  actions,
  children,
}: Children & { title?: string; actions?: ComponentChildren }): JSX.Element {
  return (
    <section class="card">
      {title && (
        <header class="card-head">
          <h2>{title}</h2>
          {actions && <div class="row">{actions}</div>}
        </header>
      )}
      {children}
    </section>
  );
}

export type Tone = "good" | "warn" | "bad" | "plain";

export function Badge({ tone = "plain", children }: Children & { tone?: Tone }): JSX.Element {
  return <span class={`badge ${tone}`}>{children}</span>;
}

/** Nothing when it has no content, so it can be given an error that may not be there. */
export function Notice({ tone = "bad", children }: Children & { tone?: Tone }): JSX.Element | null {
  return children ? (
    <div class={`notice ${tone}`} role={tone === "bad" ? "alert" : "status"}>
      {children}
    </div>
  ) : null;
}

/**
 * A button that ignores presses while it is `busy`. It is not disabled, since a keyboard user would then lose the
 * focus.
 */
export function Button({
  busy,
  type = "button",
  onClick,
  ...attributes
}: Omit<ComponentProps<"button">, "onClick"> & { busy: boolean; onClick?(): unknown }): JSX.Element {
  return (
    <button
      {...attributes}
      type={type}
      aria-disabled={busy || undefined}
      onClick={(event) => (busy ? event.preventDefault() : onClick?.())}
    />
  );
}

export function Field({ label, hint, children }: Children & { label: string; hint?: string | undefined }): JSX.Element {
  return (
    // biome-ignore lint/a11y/noLabelWithoutControl: the control is the child
    <label class="field">
      <span>{label}</span>
      {children}
      {hint && <small class="muted">{hint}</small>}
    </label>
  );
}

/** One of a few options, side by side. Each is a value and its label. */
export function Choice<Value extends string>({
  label,
  options,
  value,
  onChange,
}: {
  label: string;
  options: readonly (readonly [Value, string])[];
  value: Value;
  onChange(value: NoInfer<Value>): void;
}): JSX.Element {
  const name = useId();
  return (
    <fieldset class="choice" aria-label={label}>
      {options.map(([option, text]) => (
        <label key={option}>
          <input type="radio" name={name} checked={option === value} onChange={() => onChange(option)} />
          {text}
        </label>
      ))}
    </fieldset>
  );
}

/** Hands over its named controls' values as text. */
export function Form({
  onSubmit,
  inline,
  children,
}: Children & {
  inline?: boolean;
  onSubmit(values: Record<string, string>, form: HTMLFormElement): unknown;
}): JSX.Element {
  return (
    <form
      class={inline ? "form inline" : "form"}
      onSubmit={(event) => {
        event.preventDefault();
        const form = event.currentTarget;
        onSubmit(Object.fromEntries([...new FormData(form)].map(([name, value]) => [name, String(value)])), form);
      }}
    >
      {children}
    </form>
  );
}

export function Loaded<T>({
  query: { data, error },
  children,
}: {
  query: Query<T>;
  children(data: T): ComponentChildren;
}): JSX.Element {
  return (
    <>
      <Notice>{error}</Notice>
      {data !== undefined ? children(data) : !error && <p class="empty">Loading…</p>}
    </>
  );
}

/** `columns` maps each heading to its cell. On a phone each row becomes a list of labelled values. */
export function Table<Row>({
  rows,
  columns,
  empty,
  keyOf,
}: {
  rows: readonly Row[];
  columns: Record<string, (row: Row) => ComponentChildren>;
  empty: string;
  keyOf(row: Row): string | number;
}): JSX.Element {
  if (rows.length === 0) return <p class="empty">{empty}</p>;
  return (
    <table>
      <thead>
        <tr>
          {Object.keys(columns).map((heading) => (
            <th key={heading}>{heading === "Actions" ? <span class="unseen">{heading}</span> : heading}</th>
          ))}
        </tr>
      </thead>
      <tbody>
        {rows.map((row) => (
          <tr key={keyOf(row)}>
            {Object.entries(columns).map(([heading, cell]) => (
              <td key={heading} data-label={heading}>
                <div>{cell(row)}</div>
              </td>
            ))}
          </tr>
        ))}
      </tbody>
    </table>
  );
}

/** For each open dialog, what had the focus on the page beneath it. */
const openers = new WeakMap<Element, Element | null>();

/**
 * A dialog that is open for exactly as long as it is rendered. Its content must not close the <dialog> element
 * directly: a browser fires "close" only on the next frame, by when a quick user may have opened it again.
 */
export function Modal({ title, onClose, children }: Children & { title: string; onClose(): void }): JSX.Element {
  const ref = useRef<HTMLDialogElement>(null);
  useLayoutEffect(() => {
    const dialog = ref.current;
    if (!dialog) return;
    const beneath = document.activeElement?.closest("dialog");
    const opener = (beneath && openers.get(beneath)) ?? document.activeElement;
    openers.set(dialog, opener);
    dialog.showModal();
    return () => {
      dialog.close();
      if (opener instanceof HTMLElement) opener.focus();
    };
  }, []);
  return (
    <dialog
      ref={ref}
      aria-label={title}
      onCancel={(event) => {
        event.preventDefault();
        onClose();
      }}
      // A browser may also close it without asking.
      onClose={({ currentTarget }) => currentTarget.isConnected && onClose()}
    >
      <h2>{title}</h2>
      {children}
    </dialog>
  );
}
